package main

import (
	"runtime"
	"sync"
)

var never = make(chan struct{})

func park(started *sync.WaitGroup) {
	started.Done()
	<-never
}

// parked leaves the goroutines parked, so that the process's growth is theirs. It returns how many more there are.
func parked(goroutines int) int {
	before := runtime.NumGoroutine()
	var started sync.WaitGroup
	started.Add(goroutines)
	for i := 0; i < goroutines; i++ {
		go park(&started)
	}
	started.Wait()
	return runtime.NumGoroutine() - before
}
