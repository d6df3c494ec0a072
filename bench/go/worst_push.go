package main

import "time"

func worstPush(pushes int) sample {
	ring := make([][]byte, (pushes+4)/5)
	var worst time.Duration
	for i := 0; i < pushes; i++ {
		began := time.Now()
		message := make([]byte, 1024)
		message[0] = byte(i)
		ring[i%len(ring)] = message
		if took := time.Since(began); took > worst {
			worst = took
		}
	}
	answer := 0
	for _, message := range ring {
		answer += int(message[0])
	}
	return sample{Answer: answer, WorstMs: worst.Seconds() * 1000}
}
