package main

func pingPong(roundTrips int) int {
	ping, pong := make(chan int), make(chan int)
	go func() {
		for n := range ping {
			pong <- n + 1
		}
	}()
	n := 0
	for i := 0; i < roundTrips; i++ {
		ping <- n
		n = <-pong
	}
	close(ping)
	return n
}
