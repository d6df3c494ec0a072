package main

import (
	"sync"
	"sync/atomic"
	"time"
)

func timers(sleepers int) int {
	var group sync.WaitGroup
	var woken atomic.Int32
	group.Add(sleepers)
	for i := 0; i < sleepers; i++ {
		i := i
		go func() {
			time.Sleep(time.Duration(1+i%5) * time.Millisecond)
			woken.Add(1)
			group.Done()
		}()
	}
	group.Wait()
	return int(woken.Load())
}
