package main

import (
	"sync"
	"sync/atomic"
)

func spawn(goroutines int) int {
	var group sync.WaitGroup
	var odd atomic.Int32
	group.Add(goroutines)
	for i := 0; i < goroutines; i++ {
		i := i
		go func() {
			odd.Add(int32(i % 2))
			group.Done()
		}()
	}
	group.Wait()
	return int(odd.Load())
}
