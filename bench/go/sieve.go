package main

func generate(limit int, out chan<- int) {
	for n := 2; n <= limit; n++ {
		out <- n
	}
	close(out)
}

func filter(prime int, source <-chan int, out chan<- int) {
	for n := range source {
		if n%prime != 0 {
			out <- n
		}
	}
	close(out)
}

// sieve returns the sum of the primes up to limit.
func sieve(limit int) int {
	source := make(chan int)
	go generate(limit, source)
	sum := 0
	for {
		prime, ok := <-source
		if !ok {
			return sum
		}
		sum += prime
		filtered := make(chan int)
		go filter(prime, source, filtered)
		source = filtered
	}
}
