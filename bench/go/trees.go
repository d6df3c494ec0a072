package main

import (
	"runtime"
	"sync/atomic"
)

const (
	longLivedDepth  = 18
	shortLivedDepth = 14
)

type tree struct{ left, right *tree }

func build(depth int) *tree {
	if depth == 0 {
		return &tree{}
	}
	return &tree{build(depth - 1), build(depth - 1)}
}

func (t *tree) count() int {
	if t == nil {
		return 0
	}
	return 1 + t.left.count() + t.right.count()
}

func churn(trees int, afterTree func(), result chan<- int) {
	nodes := 0
	for i := 0; i < trees; i++ {
		nodes += build(shortLivedDepth).count()
		afterTree()
	}
	result <- nodes
}

// growTrees builds and drops trees on two goroutines while a large one stays alive.
func growTrees(trees int, afterTree func()) int {
	longLived := build(longLivedDepth)
	results := make(chan int)
	go churn(trees/2, afterTree, results)
	go churn(trees-trees/2, afterTree, results)
	nodes := <-results + <-results
	return nodes + longLived.count()
}

func trees(count int) int {
	return growTrees(count, func() {})
}

// treesHeap reports the highest HeapAlloc after any tree.
func treesHeap(count int) sample {
	// The last run's trees must not count.
	runtime.GC()
	var peak atomic.Uint64
	answer := growTrees(count, func() {
		var stats runtime.MemStats
		runtime.ReadMemStats(&stats)
		seen := peak.Load()
		for stats.HeapAlloc > seen && !peak.CompareAndSwap(seen, stats.HeapAlloc) {
			seen = peak.Load()
		}
	})
	return sample{Answer: answer, PeakHeapBytes: peak.Load()}
}
