package main

import "sync"

func contendedMutex(increments int) int {
	const goroutines = 8
	var mutex sync.Mutex
	var group sync.WaitGroup
	total := 0
	group.Add(goroutines)
	for first := 0; first < goroutines; first++ {
		first := first
		go func() {
			for i := first; i < increments; i += goroutines {
				mutex.Lock()
				total++
				mutex.Unlock()
			}
			group.Done()
		}()
	}
	group.Wait()
	return total
}
