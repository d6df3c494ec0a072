// Preloaded into Node, this makes threads lose their core at random, as they do on a busy machine:
// in the middle of running, right after waking another thread, and on being woken.
// STALL_MS is the longest stall, and STALL_ONE_IN the odds of one at each chance.

#define _GNU_SOURCE
#include <dlfcn.h>
#include <errno.h>
#include <pthread.h>
#include <signal.h>
#include <stdlib.h>
#include <sys/epoll.h>
#include <time.h>
#include <unistd.h>

#define REAL(name) static typeof(name) *real; if (!real) real = dlsym(RTLD_NEXT, #name)
#define LOCAL static __thread __attribute__((tls_model("initial-exec")))

static long longest_us = 40000, one_in = 4;
LOCAL unsigned seed;
LOCAL int has_woken;
LOCAL timer_t timer;

static void maybe_stall(long odds) {
  if (rand_r(&seed) % odds != 0) return;
  int saved = errno;
  long us = (rand_r(&seed) % longest_us) >> (rand_r(&seed) % 8);
  nanosleep(&(struct timespec){us / 1000000, us % 1000000 * 1000}, NULL);
  errno = saved;
}

static void on_tick(int signal) { maybe_stall(one_in); }

static void start_ticks(void) {
  seed = gettid() * 2654435761u ^ time(NULL);
  struct sigevent event = {.sigev_notify = SIGEV_THREAD_ID, .sigev_signo = SIGRTMIN + 7};
  event._sigev_un._tid = gettid();
  timer_create(CLOCK_THREAD_CPUTIME_ID, &event, &timer);
  timer_settime(timer, 0, &(struct itimerspec){{0, 1000000}, {0, 1000000}}, NULL);
}

struct start { void *(*run)(void *); void *argument; };

static void *run_thread(void *pointer) {
  struct start start = *(struct start *)pointer;
  free(pointer);
  start_ticks();
  void *result = start.run(start.argument);
  timer_delete(timer);
  return result;
}

int pthread_create(pthread_t *thread, const pthread_attr_t *attributes, void *(*run)(void *), void *argument) {
  REAL(pthread_create);
  struct start *start = malloc(sizeof *start);
  *start = (struct start){run, argument};
  return real(thread, attributes, run_thread, start);
}

int pthread_cond_signal(pthread_cond_t *condition) {
  REAL(pthread_cond_signal);
  has_woken = 1;
  return real(condition);
}

int pthread_mutex_unlock(pthread_mutex_t *mutex) {
  REAL(pthread_mutex_unlock);
  int result = real(mutex);
  if (has_woken) {
    has_woken = 0;
    maybe_stall(16 * one_in);
  }
  return result;
}

int epoll_pwait(int poll, struct epoll_event *events, int most, int timeout, const sigset_t *mask) {
  REAL(epoll_pwait);
  int result = real(poll, events, most, timeout, mask);
  if (timeout != 0) maybe_stall(8 * one_in);
  return result;
}

__attribute__((constructor)) static void install(void) {
  if (getenv("STALL_MS")) longest_us = 1000 * atol(getenv("STALL_MS"));
  if (getenv("STALL_ONE_IN")) one_in = atol(getenv("STALL_ONE_IN"));
  sigaction(SIGRTMIN + 7, &(struct sigaction){.sa_handler = on_tick, .sa_flags = SA_RESTART}, NULL);
  start_ticks();
}
