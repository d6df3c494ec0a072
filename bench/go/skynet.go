package main

func skynetNode(parent chan<- int, first, leaves int) {
	if leaves == 1 {
		parent <- first
		return
	}
	results := make(chan int)
	share := (leaves + 9) / 10
	children := 0
	for given := 0; given < leaves; given += share {
		count := share
		if leaves-given < share {
			count = leaves - given
		}
		go skynetNode(results, first+given, count)
		children++
	}
	sum := 0
	for i := 0; i < children; i++ {
		sum += <-results
	}
	parent <- sum
}

func skynet(leaves int) int {
	result := make(chan int)
	go skynetNode(result, 0, leaves)
	return <-result
}
