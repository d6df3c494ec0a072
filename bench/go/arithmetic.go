package main

func multiply(a, b, c []float64, n, from, to int) {
	for i := from; i < to; i++ {
		for k := 0; k < n; k++ {
			x := a[i*n+k]
			for j := 0; j < n; j++ {
				c[i*n+j] += x * b[k*n+j]
			}
		}
	}
}

func parallelMatrix(n int) int {
	a, b, c := make([]float64, n*n), make([]float64, n*n), make([]float64, n*n)
	for i := range a {
		a[i], b[i] = float64(i%7), float64(i%5)
	}
	done := make(chan bool)
	go func() {
		multiply(a, b, c, n, 0, n/2)
		done <- true
	}()
	multiply(a, b, c, n, n/2, n)
	<-done
	sum := 0.0
	for _, x := range c {
		sum += x
	}
	return int(sum)
}
