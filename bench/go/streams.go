package main

import "strconv"

func lines(count int) (sum int) {
	text := make(chan string, 64)
	go func() {
		for i := 0; i < count; i++ {
			text <- "GET /items/" + strconv.Itoa(i) + " HTTP/1.1 200 from the edge cache"
		}
		close(text)
	}()
	for line := range text {
		sum += len(line)
	}
	return
}

var greetings = []string{"Добрый день, заказ №", "ご注文ありがとうございます #", "Καλημέρα 🌅 παραγγελία "}

func nonLatin(count int) (sum int) {
	text := make(chan string, 64)
	go func() {
		for i := 0; i < count; i++ {
			text <- greetings[i%3] + strconv.Itoa(i)
		}
		close(text)
	}()
	for line := range text {
		sum += int(line[len(line)-1])
	}
	return
}

func floats(count int) int {
	samples, smoothed := make(chan float64, 64), make(chan float64, 64)
	go func() {
		for i := 0; i < count; i++ {
			samples <- float64(i%1000)/8 + 0.0625
		}
		close(samples)
	}()
	go func() {
		mean := 0.5
		for sample := range samples {
			mean = mean/2 + sample/2
			smoothed <- mean
		}
		close(smoothed)
	}()
	sum := 0.0
	for mean := range smoothed {
		sum += mean
	}
	return int(sum)
}

func blocks(count int) (sum int) {
	chunks := make(chan []byte, 8)
	go func() {
		for i := 0; i < count; i++ {
			chunk := make([]byte, 65536)
			chunk[100] = byte(i & 7)
			chunks <- chunk
		}
		close(chunks)
	}()
	for chunk := range chunks {
		sum += int(chunk[100])
	}
	return
}
