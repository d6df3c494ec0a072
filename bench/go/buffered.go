package main

import "sync"

func buffered(items int) int {
	const pairs = 4
	queue, sums := make(chan int, 128), make(chan int)
	var producers sync.WaitGroup
	producers.Add(pairs)
	for first := 0; first < pairs; first++ {
		first := first
		go func() {
			for item := first; item < items; item += pairs {
				queue <- item
			}
			producers.Done()
		}()
		go func() {
			sum := 0
			for item := range queue {
				sum += item
			}
			sums <- sum
		}()
	}
	producers.Wait()
	close(queue)
	total := 0
	for i := 0; i < pairs; i++ {
		total += <-sums
	}
	return total
}
