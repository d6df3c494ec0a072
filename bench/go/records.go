package main

import (
	"strconv"
	"sync"
)

type order struct {
	id       int
	customer string
	total    float64
	tags     []string
}

func records(count int) (sum int) {
	orders := make(chan order, 64)
	go func() {
		for id := 0; id < count; id++ {
			orders <- order{id, "customer-" + strconv.Itoa(id%1000), float64(id) / 4, []string{"new", "paid"}}
		}
		close(orders)
	}()
	for o := range orders {
		sum += o.id%7 + len(o.customer) + len(o.tags)
	}
	return
}

type address struct {
	city string
	zip  int
}

type manager struct{ id int }

type person struct {
	name    string
	address address
	email   string
	manager *manager
}

var cities = []string{"Lisbon", "Reykjavik", "Ulaanbaatar"}

func personNumbered(id int) person {
	p := person{name: "person " + strconv.Itoa(id), address: address{cities[id%3], id % 10000}}
	if id%2 == 0 {
		p.email = "p" + strconv.Itoa(id) + "@example.org"
	}
	if id%5 == 0 {
		p.manager = &manager{id % 100}
	}
	return p
}

func nested(count int) (sum int) {
	people := make(chan person, 64)
	go func() {
		for id := 0; id < count; id++ {
			people <- personNumbered(id)
		}
		close(people)
	}()
	for p := range people {
		sum += len(p.name) + len(p.address.city) + p.address.zip + len(p.email)
		if p.manager != nil {
			sum += p.manager.id
		}
	}
	return
}

type click struct{ x, y int }

type keyPress struct {
	code  string
	shift bool
}

type scroll struct{ by float64 }

func shapes(count int) (sum int) {
	inputs := make(chan any, 64)
	go func() {
		for i := 0; i < count; i++ {
			switch i % 3 {
			case 0:
				inputs <- click{i % 640, i % 480}
			case 1:
				inputs <- keyPress{"Digit" + strconv.Itoa(i%10), i%2 == 0}
			default:
				inputs <- scroll{float64(i%9) / 2}
			}
		}
		close(inputs)
	}()
	for input := range inputs {
		switch input := input.(type) {
		case click:
			sum += input.x + input.y
		case keyPress:
			sum += len(input.code)
			if input.shift {
				sum++
			}
		case scroll:
			sum += int(2 * input.by)
		}
	}
	return
}

type reading struct {
	sensor    string
	at, value float64
}

func batches(count int) (sum int) {
	const size = 100
	queue := make(chan []reading, 8)
	go func() {
		for first := 0; first < count; first += size {
			var batch []reading
			for i := first; i < first+size; i++ {
				batch = append(batch, reading{"sensor-" + strconv.Itoa(i%50), 1.7e12 + float64(i), float64(i%64) / 8})
			}
			queue <- batch
		}
		close(queue)
	}()
	for batch := range queue {
		for _, r := range batch {
			sum += len(r.sensor) + int(8*r.value)
		}
	}
	return
}

type response struct {
	status int
	body   string
}

type request struct {
	path  string
	user  int
	reply chan response
}

func requests(count int) (total int) {
	const clients, serverCount = 8, 4
	queue, sums := make(chan request, 16), make(chan int, clients)
	var servers sync.WaitGroup
	servers.Add(serverCount)
	for i := 0; i < serverCount; i++ {
		go func() {
			for r := range queue {
				status := 200
				if r.user%10 == 0 {
					status = 404
				}
				r.reply <- response{status, "you asked for " + r.path}
			}
			servers.Done()
		}()
	}
	for client := 0; client < clients; client++ {
		go func(client int) {
			reply, sum := make(chan response, 1), 0
			for user := client; user < count; user += clients {
				queue <- request{"/users/" + strconv.Itoa(user%1000), user, reply}
				answer := <-reply
				sum += answer.status + len(answer.body)
			}
			sums <- sum
		}(client)
	}
	for i := 0; i < clients; i++ {
		total += <-sums
	}
	close(queue)
	servers.Wait()
	return
}
