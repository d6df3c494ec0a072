package main

import (
	"context"
	"time"
)

func timeouts(count int) (sum int) {
	values := make(chan int, 16)
	go func() {
		for i := 0; i < count; i++ {
			values <- i & 3
		}
	}()
	for i := 0; i < count; i++ {
		select {
		case value := <-values:
			sum += value
		case <-time.After(time.Minute):
		}
	}
	return
}

func contexts(count int) int {
	const workers = 4
	root, stop := context.WithCancel(context.Background())
	defer stop()
	sumOver(workers, func(first int) int {
		for i := first; i < count; i += workers {
			child, cancel := context.WithTimeout(root, 5*time.Second)
			cancel()
			<-child.Done()
		}
		return 0
	})
	return count
}
