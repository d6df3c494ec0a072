package main

func everyFourth(first, items int) <-chan int {
	out := make(chan int)
	go func() {
		for item := first; item < items; item += 4 {
			out <- item
		}
	}()
	return out
}

func fourWaySelect(items int) int {
	a, b, c, d := everyFourth(0, items), everyFourth(1, items), everyFourth(2, items), everyFourth(3, items)
	sum := 0
	for i := 0; i < items; i++ {
		var value int
		select {
		case value = <-a:
		case value = <-b:
		case value = <-c:
		case value = <-d:
		}
		sum += value
	}
	return sum
}
