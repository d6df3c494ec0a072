// The Go twins of ../programs. The argument names one, and the protocol is that of ../runners/serve.ts.
package main

import (
	"bufio"
	"encoding/json"
	"fmt"
	"log"
	"os"
	"strconv"
	"time"
)

type sample struct {
	Answer         int     `json:"answer"`
	Ms             float64 `json:"ms"`
	RSSGrowthBytes int     `json:"rssGrowthBytes,omitempty"`
	PeakHeapBytes  uint64  `json:"peakHeapBytes,omitempty"`
	WorstMs        float64 `json:"worstMs,omitempty"`
}

var workloads = map[string]func(size int) sample{
	"ping-pong":  answerOf(pingPong),
	"spawn":      answerOf(spawn),
	"skynet":     answerOf(skynet),
	"buffered":   answerOf(buffered),
	"select":     answerOf(fourWaySelect),
	"sieve":      answerOf(sieve),
	"mutex":      answerOf(contendedMutex),
	"trees":      answerOf(trees),
	"trees-heap": treesHeap,
	"timers":     answerOf(timers),
	"parked":     answerOf(parked),
	"worst-push": worstPush,

	"records":         answerOf(records),
	"nested":          answerOf(nested),
	"shapes":          answerOf(shapes),
	"batches":         answerOf(batches),
	"requests":        answerOf(requests),
	"lines":           answerOf(lines),
	"non-latin":       answerOf(nonLatin),
	"floats":          answerOf(floats),
	"blocks":          answerOf(blocks),
	"readers":         answerOf(readers),
	"cache":           answerOf(cache),
	"word-count":      answerOf(wordCount),
	"sessions":        answerOf(sessions),
	"graph":           answerOf(graph),
	"timeouts":        answerOf(timeouts),
	"contexts":        answerOf(contexts),
	"parallel-matrix": answerOf(parallelMatrix),
}

func answerOf(work func(size int) int) func(size int) sample {
	return func(size int) sample { return sample{Answer: work(size)} }
}

// rss is 0 on a system without /proc, and the sample then has no growth.
func rss() int {
	statm, err := os.ReadFile("/proc/self/statm")
	if err != nil {
		return 0
	}
	var total, resident int
	if _, err := fmt.Sscan(string(statm), &total, &resident); err != nil {
		log.Fatal(err)
	}
	return resident * os.Getpagesize()
}

func main() {
	if len(os.Args) != 2 || workloads[os.Args[1]] == nil {
		log.Fatalf("want the name of one workload, not %q", os.Args[1:])
	}
	work := workloads[os.Args[1]]
	out := json.NewEncoder(os.Stdout)
	for lines := bufio.NewScanner(os.Stdin); lines.Scan(); {
		size, err := strconv.Atoi(lines.Text())
		if err != nil {
			log.Fatal(err)
		}
		rssBefore := rss()
		began := time.Now()
		result := work(size)
		result.Ms = time.Since(began).Seconds() * 1000
		result.RSSGrowthBytes = rss() - rssBefore
		if err := out.Encode(result); err != nil {
			log.Fatal(err)
		}
	}
}
