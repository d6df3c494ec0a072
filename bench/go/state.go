package main

import (
	"strconv"
	"sync"
)

func sumOver(workers int, work func(worker int) int) (sum int) {
	done := make(chan int)
	for worker := 0; worker < workers; worker++ {
		go func(worker int) { done <- work(worker) }(worker)
	}
	for worker := 0; worker < workers; worker++ {
		sum += <-done
	}
	return
}

func readers(reads int) int {
	var lock sync.RWMutex
	account := &struct {
		owner   string
		balance float64
	}{owner: "a customer with a long name"}
	return sumOver(4, func(int) (sum int) {
		for i := 0; 4*i < reads; i++ {
			if i%1000 == 0 {
				lock.Lock()
				account.balance++
				lock.Unlock()
			}
			lock.RLock()
			sum += len(account.owner)
			lock.RUnlock()
		}
		return
	})
}

func cache(uses int) int {
	const keys = 50000
	var lock sync.RWMutex
	values := map[string]int{}
	for i := 0; i < keys; i++ {
		values["key-"+strconv.Itoa(i)] = i
	}
	return sumOver(2, func(worker int) (sum int) {
		for i := 0; 2*i < uses; i++ {
			k := (i*31 + worker) % keys
			key := "key-" + strconv.Itoa(k)
			if i%10 == 0 {
				lock.Lock()
				values[key] = k
				lock.Unlock()
			} else {
				lock.RLock()
				sum += values[key] & 1
				lock.RUnlock()
			}
		}
		return
	})
}

func wordCount(words int) (sum int) {
	const vocabulary = 2000
	var lock sync.Mutex
	counts := map[string]int{}
	sumOver(2, func(worker int) int {
		for i := 0; 2*i < words; i++ {
			word := "word" + strconv.Itoa((i*7+worker*13)%vocabulary)
			lock.Lock()
			counts[word]++
			lock.Unlock()
		}
		return 0
	})
	for word, count := range counts {
		sum += len(word) * count
	}
	return
}

type session struct {
	user   string
	visits int
}

func sessions(uses int) int {
	const count = 5000
	var lock sync.RWMutex
	byID := map[int]session{}
	for id := 0; id < count; id++ {
		byID[id] = session{"user-" + strconv.Itoa(id), 0}
	}
	return sumOver(2, func(worker int) (sum int) {
		for i := 0; 2*i < uses; i++ {
			id := (i*31 + worker) % count
			if i%19 == 0 {
				fresh := session{"user-" + strconv.Itoa(id), i}
				lock.Lock()
				byID[id] = fresh
				lock.Unlock()
			} else {
				lock.RLock()
				sum += len(byID[id].user)
				lock.RUnlock()
			}
		}
		return
	})
}

type town struct {
	name  string
	toll  float64
	roads []*town
}

func graph(steps int) int {
	const count, roads = 20000, 4
	var towns []*town
	for i := 0; i < count; i++ {
		towns = append(towns, &town{name: "town-" + strconv.Itoa(i), toll: float64(i%16) / 4})
	}
	for i, from := range towns {
		for road := 1; road <= roads; road++ {
			from.roads = append(from.roads, towns[(i*7+road*131)%count])
		}
	}
	return sumOver(2, func(worker int) int {
		here, seed, sum := towns[worker], uint32(1), 0.0
		for i := 0; 2*i < steps; i++ {
			seed = seed*1664525 + 1013904223
			here = here.roads[seed>>30]
			sum += float64(len(here.name)) + 4*here.toll
		}
		return int(sum)
	})
}
