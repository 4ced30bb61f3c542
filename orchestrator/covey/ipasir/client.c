/* The IPASIR functions. They collect literals, and speak to the server only in ipasir_solve.
 *
 * One server process serves all the solvers of this process, each over a socket of its own. It is
 * started for the first solver, and has ended when the last has been released. server.py describes
 * the messages.
 */
#define _GNU_SOURCE
#include <dlfcn.h>
#include <errno.h>
#include <fcntl.h>
#include <limits.h>
#include <poll.h>
#include <pthread.h>
#include <signal.h>
#include <spawn.h>
#include <stdbool.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/socket.h>
#include <sys/wait.h>
#include <unistd.h>

#pragma GCC visibility push(default)
#include "ipasir.h"
#pragma GCC visibility pop

#define TERMINATE_MILLISECONDS 5
#define FOLDERS_TO_PREFIX 6 /* The library lies at most so deep below the folder that has `bin`. */

enum { TERMINATED = 0, LEMMAS = 1, SATISFIABLE = 10, UNSATISFIABLE = 20 };
enum { REQUEST_HEADER = 5 };

typedef struct {
  int32_t *items;
  size_t size, capacity;
} vector;

typedef struct {
  int socket;
  int32_t number, calls, variables, status, longest;
  vector request;   /* It has room for the header, and then the clauses since the last call. */
  vector assumptions;
  vector reply;     /* After a call, this has the model, or the sorted core. */
  void *terminate_data, *learn_data;
  int (*terminate)(void *);
  void (*learn)(void *, int32_t *);
} solver;

extern char **environ;
static pthread_mutex_t lock = PTHREAD_MUTEX_INITIALIZER;
static int control, solvers, numbered;
static pid_t server, owner;

/* IPASIR has no way to report an error, and many callers would read a 0 as UNSAT. */
static _Noreturn void fail(const char *what, const char *why) {
  fprintf(stderr, "covey: error: %s: %s\n", what, why);
  fflush(NULL);
  _exit(1);
}

static void reserve(vector *v, size_t capacity) {
  if (capacity <= v->capacity) return;
  v->capacity = 2 * capacity;
  v->items = realloc(v->items, v->capacity * sizeof *v->items);
  if (!v->items) fail("libcovey", "out of memory");
}

static void push(vector *v, int32_t item) {
  reserve(v, v->size + 1);
  v->items[v->size++] = item;
}

static void send_all(int socket, const void *data, size_t size) {
  while (size) {
    ssize_t sent = send(socket, data, size, MSG_NOSIGNAL);
    if (sent < 0 && errno == EINTR) continue;
    if (sent < 0) fail("libcovey has lost its server", strerror(errno));
    data = (const char *)data + sent;
    size -= sent;
  }
}

static void receive_all(int socket, void *data, size_t size) {
  while (size) {
    ssize_t got = recv(socket, data, size, 0);
    if (got < 0 && errno == EINTR) continue;
    if (got <= 0) fail("libcovey has lost its server", got ? strerror(errno) : "it has ended");
    data = (char *)data + got;
    size -= got;
  }
}

static void open_sockets(int ends[2]) {
  if (socketpair(AF_UNIX, SOCK_STREAM, 0, ends)) fail("libcovey cannot start", strerror(errno));
  fcntl(ends[0], F_SETFD, FD_CLOEXEC);
  fcntl(ends[1], F_SETFD, FD_CLOEXEC);
}

/* The command `covey` that was installed with this library, or else the one on PATH. */
static const char *program(char *path, size_t room) {
  const char *named = getenv("COVEY_PROGRAM");
  Dl_info library;
  char folder[PATH_MAX], *slash;
  if (named) return named;
  if (!dladdr(&lock, &library) || !realpath(library.dli_fname, folder)) return "covey";
  for (int up = 0; up <= FOLDERS_TO_PREFIX && (slash = strrchr(folder, '/')); up++) {
    *slash = 0;
    snprintf(path, room, "%s/bin/covey", folder);
    if (!access(path, X_OK)) return path;
  }
  return "covey";
}

/* The server has a process group of its own, so that Ctrl-C is the client's business alone. */
static void start_server(void) {
  char path[PATH_MAX + 16];
  char *arguments[] = {(char *)program(path, sizeof path), "ipasir", "--serve", NULL};
  int ends[2];
  sigset_t none;
  posix_spawnattr_t attributes;
  posix_spawn_file_actions_t actions;
  open_sockets(ends);
  sigemptyset(&none);
  posix_spawnattr_init(&attributes);
  posix_spawnattr_setsigmask(&attributes, &none);
  posix_spawnattr_setflags(&attributes, POSIX_SPAWN_SETPGROUP | POSIX_SPAWN_SETSIGMASK);
  posix_spawn_file_actions_init(&actions);
  posix_spawn_file_actions_adddup2(&actions, ends[1], STDIN_FILENO);
  posix_spawn_file_actions_addopen(&actions, STDOUT_FILENO, "/dev/null", O_WRONLY, 0);
  int error = posix_spawnp(&server, arguments[0], &actions, &attributes, arguments, environ);
  if (error) fail("libcovey cannot start `covey`; set COVEY_PROGRAM to its path", strerror(error));
  posix_spawn_file_actions_destroy(&actions);
  posix_spawnattr_destroy(&attributes);
  close(ends[1]);
  control = ends[0];
  owner = getpid();
  solvers = 0;
}

/* Hands a new solver's socket to the server, as its call number 0. */
static void send_socket(int32_t number, int socket) {
  int32_t words[] = {number, 0};
  _Alignas(struct cmsghdr) char room[CMSG_SPACE(sizeof socket)] = {0};
  struct iovec data = {words, sizeof words};
  struct msghdr message = {
      .msg_iov = &data, .msg_iovlen = 1, .msg_control = room, .msg_controllen = sizeof room};
  struct cmsghdr *rights = CMSG_FIRSTHDR(&message);
  rights->cmsg_level = SOL_SOCKET;
  rights->cmsg_type = SCM_RIGHTS;
  rights->cmsg_len = CMSG_LEN(sizeof socket);
  memcpy(CMSG_DATA(rights), &socket, sizeof socket);
  while (sendmsg(control, &message, MSG_NOSIGNAL) < 0)
    if (errno != EINTR) fail("libcovey has lost its server", strerror(errno));
}

const char *ipasir_signature(void) { return "covey"; }

void *ipasir_init(void) {
  solver *s = calloc(1, sizeof *s);
  int ends[2];
  if (!s) fail("libcovey", "out of memory");
  open_sockets(ends);
  pthread_mutex_lock(&lock);
  if (!solvers || owner != getpid()) start_server();
  solvers++;
  s->number = numbered++;
  send_socket(s->number, ends[1]);
  pthread_mutex_unlock(&lock);
  close(ends[1]);
  s->socket = ends[0];
  reserve(&s->request, s->request.size = REQUEST_HEADER);
  return s;
}

void ipasir_release(void *handle) {
  solver *s = handle;
  char nothing;
  pthread_mutex_lock(&lock);
  /* A forked child must not end what still belongs to its parent. */
  if (owner == getpid()) {
    /* The server closes its end once the solver's workers are gone. */
    shutdown(s->socket, SHUT_WR);
    while (recv(s->socket, &nothing, 1, 0) < 0 && errno == EINTR) continue;
    if (!--solvers) {
      shutdown(control, SHUT_WR);
      while (waitpid(server, NULL, 0) < 0 && errno == EINTR) continue;
      close(control);
    }
  }
  pthread_mutex_unlock(&lock);
  close(s->socket);
  free(s->request.items);
  free(s->assumptions.items);
  free(s->reply.items);
  free(s);
}

static void take(solver *s, vector *literals, int32_t literal) {
  if (literal == INT32_MIN) fail("libcovey", "INT32_MIN is no literal");
  if (abs(literal) > s->variables) s->variables = abs(literal);
  push(literals, literal);
}

void ipasir_add(void *handle, int32_t literal) {
  solver *s = handle;
  take(s, &s->request, literal);
}

void ipasir_assume(void *handle, int32_t literal) {
  solver *s = handle;
  if (!literal) fail("ipasir_assume", "0 is no literal");
  take(s, &s->assumptions, literal);
}

static void send_request(solver *s) {
  vector *request = &s->request;
  size_t entries = request->size - REQUEST_HEADER;
  if (entries && request->items[request->size - 1]) fail("ipasir_solve", "a clause lacks its 0");
  if (entries > INT32_MAX) fail("ipasir_solve", "over 2^31 literals were added at once");
  int32_t header[REQUEST_HEADER] = {++s->calls, s->variables, s->learn ? s->longest : 0, entries,
                                    s->assumptions.size};
  memcpy(request->items, header, sizeof header);
  for (size_t i = 0; i < s->assumptions.size; i++) push(request, s->assumptions.items[i]);
  send_all(s->socket, request->items, request->size * sizeof *request->items);
  request->size = REQUEST_HEADER;
  s->assumptions.size = 0;
}

/* Waits until a reply has come, or until the caller has asked to end the call. Returns which. */
static bool is_terminated(solver *s) {
  struct pollfd reply = {.fd = s->socket, .events = POLLIN};
  while (!s->terminate(s->terminate_data))
    if (poll(&reply, 1, TERMINATE_MILLISECONDS) > 0) return false;
  pthread_mutex_lock(&lock);
  send_all(control, (int32_t[]){s->number, s->calls}, 2 * sizeof(int32_t));
  pthread_mutex_unlock(&lock);
  return true;
}

static int compare(const void *first, const void *second) {
  int32_t a = *(const int32_t *)first, b = *(const int32_t *)second;
  return (a > b) - (a < b);
}

int ipasir_solve(void *handle) {
  solver *s = handle;
  vector *reply = &s->reply;
  bool terminated = false;
  send_request(s);
  for (;;) {
    int32_t header[2];
    terminated = terminated || (s->terminate && is_terminated(s));
    receive_all(s->socket, header, sizeof header);
    reserve(reply, (reply->size = header[1]) + 1);
    receive_all(s->socket, reply->items, reply->size * sizeof *reply->items);
    if ((s->status = header[0]) != LEMMAS) break;
    for (size_t start = 0, end = 0; end < reply->size; start = ++end) {
      while (reply->items[end]) end++;
      if (s->learn && end - start <= (size_t)s->longest) s->learn(s->learn_data, reply->items + start);
    }
  }
  if (s->status == UNSATISFIABLE) qsort(reply->items, reply->size, sizeof *reply->items, compare);
  return s->status;
}

int32_t ipasir_val(void *handle, int32_t literal) {
  const solver *s = handle;
  if (s->status != SATISFIABLE) fail("ipasir_val", "the last call has found no model");
  size_t variable = llabs(literal);
  /* A variable that nothing has named is false. */
  bool is_true = variable && variable <= s->reply.size && s->reply.items[variable - 1] > 0;
  return is_true == (literal > 0) ? literal : -literal;
}

int ipasir_failed(void *handle, int32_t literal) {
  const solver *s = handle;
  if (s->status != UNSATISFIABLE) fail("ipasir_failed", "the last call has not ended in UNSAT");
  return bsearch(&literal, s->reply.items, s->reply.size, sizeof literal, compare) != NULL;
}

void ipasir_set_terminate(void *handle, void *data, int (*terminate)(void *)) {
  solver *s = handle;
  s->terminate_data = data;
  s->terminate = terminate;
}

void ipasir_set_learn(void *handle, void *data, int longest, void (*learn)(void *, int32_t *)) {
  solver *s = handle;
  s->learn_data = data;
  s->longest = longest;
  s->learn = learn;
}
