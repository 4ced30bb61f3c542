/* Live import and export for the unmodified Kissat 4.0.4 inside PySAT's extension.
 *
 * That extension calls Kissat's functions through the dynamic linker. This library is loaded
 * first, with RTLD_GLOBAL, so the functions under "Hooks" stand in front of Kissat's own,
 * and call them in turn. Kissat cannot resume a search, so the search runs as a coroutine that
 * pauses when a slice is spent; Kissat never notices.
 *
 * Two private facts are used: where the solver keeps its `clause` stack, which is found at
 * start-up, and the layout of the small struct that Kissat writes proofs to.
 * An internal literal is twice a variable's index, plus one if negated.
 */
#define _GNU_SOURCE
#include <dlfcn.h>
#include <malloc.h>
#include <stdbool.h>
#include <stdint.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/mman.h>
#include <time.h>
#include <ucontext.h>
#include <unistd.h>

#define ELIMINATED (~0u)
#define STACK_BYTES ((size_t)64 << 20)
#define MAX_EXPORT_GLUE 12
#define MAX_EXPORT_SIZE 60

typedef struct kissat kissat;
typedef struct { unsigned *begin, *end, *allocated; } stack;
typedef struct { FILE *file; bool close, reading, compressed; const char *path; uint64_t bytes; } proof_file;
typedef struct { int *items; size_t size, capacity; } vector;

#define KISSAT_FUNCTIONS(F) \
  F(kissat *, init, (void)) \
  F(void, release, (kissat *)) \
  F(const void *, options_has, (const char *)) \
  F(int, set_option, (kissat *, const char *, int)) \
  F(void, reserve, (kissat *, int)) \
  F(void, add, (kissat *, int)) \
  F(int, solve, (kissat *)) \
  F(int, value, (kissat *, int)) \
  F(void, init_proof, (kissat *, proof_file *, bool)) \
  F(void, release_proof, (kissat *)) \
  F(unsigned, import_literal, (kissat *, int)) \
  F(void, activate_literal, (kissat *, unsigned)) \
  F(void, backtrack_propagate_and_flush_trail, (kissat *)) \
  F(void, learned_unit, (kissat *, unsigned)) \
  F(void, new_binary_clause, (kissat *, unsigned, unsigned)) \
  F(unsigned, new_redundant_clause, (kissat *, unsigned)) \
  F(void *, realloc, (kissat *, void *, size_t, size_t)) \
  F(unsigned, fresh_literal, (kissat *)) \
  F(int, eliminate, (kissat *)) \
  F(int, preprocess, (kissat *)) \
  F(void, restart, (kissat *)) \
  F(void, update_learned, (kissat *, unsigned, unsigned)) \
  F(void, mark_fixed_literal, (kissat *, unsigned)) \
  F(void, finalize_compacting, (kissat *, unsigned, unsigned))

#define DECLARE(result, name, parameters) result (*name) parameters;
static struct { KISSAT_FUNCTIONS(DECLARE) } real;
static size_t clause_offset;

typedef struct {
  /* kissat.py reads the fields down to `compactions`. */
  vector out, out_glue;
  int64_t learnt, learnt_literals, imported, eliminated, invented, compactions;
  vector in, in_glue;
  kissat *solver;
  int variables, common_rounds;
  int *outside; /* by internal index: the input literal, or 0 for Kissat's own variables */
  proof_file proof;
  ucontext_t caller, search;
  void *search_stack;
  int64_t learnt_limit;
  double deadline;
  int result;
  bool importing;
} bridge;

static bridge *running; /* null while any other Kissat in the process has the floor */

static void *checked(void *memory) {
  if (!memory || memory == MAP_FAILED) {
    fputs("Kissat bridge: out of memory\n", stderr);
    abort();
  }
  return memory;
}

static void push(vector *v, int item) {
  if (v->size == v->capacity) {
    v->capacity = v->capacity ? 2 * v->capacity : 1024;
    v->items = checked(realloc(v->items, v->capacity * sizeof *v->items));
  }
  v->items[v->size++] = item;
}

static double now(void) {
  struct timespec time;
  clock_gettime(CLOCK_MONOTONIC, &time);
  return time.tv_sec + 1e-9 * time.tv_nsec;
}

static stack *clause_stack(kissat *solver) { return (stack *)((char *)solver + clause_offset); }

static void yield(bridge *b) { swapcontext(&b->search, &b->caller); }

/* Compaction maps all fixed variables to one index. Any of them may name it: they are equal. */
static void map_variables(bridge *b) {
  memset(b->outside, 0, b->variables * sizeof *b->outside);
  for (int variable = 1; variable <= b->variables; variable++) {
    unsigned lit = real.import_literal(b->solver, variable);
    if (lit != ELIMINATED && lit / 2 < (unsigned)b->variables)
      b->outside[lit / 2] = lit & 1 ? -variable : variable;
  }
}

static void export_lemma(bridge *b, const unsigned *lits, unsigned size, unsigned glue) {
  size_t start = b->out.size;
  for (unsigned i = 0; i < size; i++) {
    int lit = lits[i] / 2 < (unsigned)b->variables ? b->outside[lits[i] / 2] : 0;
    if (!lit) {
      b->out.size = start;
      return;
    }
    push(&b->out, lits[i] & 1 ? -lit : lit);
  }
  push(&b->out, 0);
  push(&b->out_glue, glue);
}

/* Needs decision level 0, where every value is final. Afterwards only unassigned literals are
 * watched, and a new unit waits on the trail for the search loop to propagate it.
 * Returns false if the clause is falsified. */
static bool import_clause(bridge *b, const int *lits, size_t length, unsigned glue) {
  kissat *solver = b->solver;
  stack *clause = clause_stack(solver);
  size_t capacity = clause->allocated - clause->begin, size = 0;
  if (capacity < length) {
    size_t larger = 4;
    while (larger < length) larger *= 2;
    clause->begin = clause->end =
        real.realloc(solver, clause->begin, capacity * sizeof(unsigned), larger * sizeof(unsigned));
    clause->allocated = clause->begin + larger;
  }
  unsigned *kept = clause->begin;
  for (size_t i = 0; i < length; i++) {
    if (abs(lits[i]) > b->variables) return true;
    unsigned lit = real.import_literal(solver, lits[i]);
    /* Asking for an eliminated variable's value would make Kissat build a model. */
    if (lit == ELIMINATED) return b->eliminated++, true;
    int value = real.value(solver, lits[i]);
    if (value == lits[i]) return true;
    if (value) continue;
    size_t same = 0;
    while (same < size && kept[same] / 2 != lit / 2) same++;
    if (same == size) kept[size++] = lit;
    else if (kept[same] != lit) return true;
  }
  if (!size) return false;
  b->imported++;
  if (size == 1) {
    real.learned_unit(solver, kept[0]);
  } else if (size == 2) {
    real.new_binary_clause(solver, kept[0], kept[1]);
  } else {
    clause->end = clause->begin + size;
    real.new_redundant_clause(solver, glue < 1 ? 1 : glue < size ? glue : size - 1);
    clause->end = clause->begin;
  }
  return true;
}

/* Hooks */

/* A lemma that names a variable which its reader has eliminated is lost, and Kissats left to
 * themselves eliminate different ones: they lose most of what they share. Up to here neither seed
 * nor search mode has had a say, so what they eliminate now, they all eliminate. Once `factor`
 * has rewritten the formula the others differ anyway, and eliminating would undo its work. */
int kissat_preprocess(kissat *solver) {
  int result = real.preprocess(solver);
  int rounds = running && !running->invented ? running->common_rounds : 0;
  while (!result && rounds--) result = real.eliminate(solver);
  return result;
}

unsigned kissat_fresh_literal(kissat *solver) {
  if (running) running->invented++;
  return real.fresh_literal(solver);
}

/* Kissat restarts only when fully propagated and free of conflict, as the backtracking needs. */
void kissat_restart(kissat *solver) {
  real.restart(solver);
  bridge *b = running;
  if (!b || !b->in.size) return;
  real.backtrack_propagate_and_flush_trail(solver);
  b->importing = true;
  const int *lits = b->in.items;
  for (size_t i = 0; i < b->in_glue.size; i++) {
    size_t length = 0;
    while (lits[length]) length++;
    if (!import_clause(b, lits, length, b->in_glue.items[i])) {
      b->result = 20;
      yield(b); /* for good */
    }
    lits += length + 1;
  }
  b->in.size = b->in_glue.size = 0;
  b->importing = false;
}

/* The lemma is on the clause stack and not yet in the proof. Pausing before it is exported
 * means that all exported so far is in the proof. */
void kissat_update_learned(kissat *solver, unsigned glue, unsigned size) {
  real.update_learned(solver, glue, size);
  bridge *b = running;
  if (!b) return;
  if (b->learnt >= b->learnt_limit || now() >= b->deadline) yield(b);
  b->learnt++;
  b->learnt_literals += size;
  stack *clause = clause_stack(solver);
  /* A sample of the poor lemmas goes too: on some formulas there are no others. */
  if (size > 1 && size <= MAX_EXPORT_SIZE && (glue <= MAX_EXPORT_GLUE || !(b->learnt & 15)) &&
      clause->end - clause->begin == size)
    export_lemma(b, clause->begin, size, glue);
}

/* Every unit passes here, also those found by inprocessing. */
void kissat_mark_fixed_literal(kissat *solver, unsigned lit) {
  real.mark_fixed_literal(solver, lit);
  if (running && !running->importing) export_lemma(running, &lit, 1, 0);
}

void kissat_finalize_compacting(kissat *solver, unsigned variables, unsigned fixed) {
  real.finalize_compacting(solver, variables, fixed);
  if (!running) return;
  running->compactions++;
  map_variables(running);
}

/* The interface for kissat.py */

/* The clause stack is the one that grows while a clause of known variables is being added. */
static bool find_clause_stack(void) {
  kissat *solver = real.init();
  const int feed[] = {1, 2, 3, 0, 3, -1, 2};
  const unsigned expected[] = {4, 1, 2};
  for (size_t i = 0; i < sizeof feed / sizeof *feed; i++) real.add(solver, feed[i]);
  size_t found = 0, bytes = malloc_usable_size(solver);
  for (size_t offset = 0; offset + sizeof(stack) <= bytes; offset += sizeof(void *)) {
    const uintptr_t *p = (const uintptr_t *)((char *)solver + offset);
    if (p[0] > 0xffff && p[1] == p[0] + sizeof expected && p[2] >= p[1] && p[2] < p[1] + 256 &&
        !memcmp((const void *)p[0], expected, sizeof expected))
      found++, clause_offset = offset;
  }
  real.release(solver);
  return found == 1;
}

/* Returns null, or what is missing. The extension at `path` must not have been loaded yet. */
const char *covey_attach(const char *path) {
  void *extension = dlopen(path, RTLD_NOW | RTLD_LOCAL);
  if (!extension) return dlerror();
#define RESOLVE(result, name, parameters) \
  if (!(*(void **)&real.name = dlsym(extension, "kissat_" #name))) return "no kissat_" #name;
  KISSAT_FUNCTIONS(RESOLVE)
  return find_clause_stack() ? NULL : "the clause stack was not found";
}

/* `proof` is a descriptor to write binary DRAT to, or -1. */
bridge *covey_new(int variables, int common_rounds, int proof) {
  bridge *b = checked(calloc(1, sizeof *b));
  b->solver = real.init();
  b->variables = variables;
  b->common_rounds = common_rounds;
  b->outside = checked(calloc(variables + 1, sizeof *b->outside));
  if (proof >= 0) {
    b->proof.file = checked(fdopen(dup(proof), "w"));
    b->proof.path = "proof";
    real.init_proof(b->solver, &b->proof, true);
  }
  real.reserve(b->solver, variables);
  return b;
}

void covey_free(bridge *b) {
  real.release(b->solver);
  if (b->proof.file) fclose(b->proof.file);
  if (b->search_stack) munmap(b->search_stack, STACK_BYTES);
  free(b->out.items), free(b->out_glue.items), free(b->in.items), free(b->in_glue.items);
  free(b->outside), free(b);
}

bool covey_set(bridge *b, const char *name, int value) {
  real.set_option(b->solver, name, value);
  return real.options_has(name);
}

/* Input clauses, before the first slice. */
void covey_load(bridge *b, const int *lits, size_t count) {
  for (size_t i = 0; i < count; i++) real.add(b->solver, lits[i]);
}

/* Lemmas, which enter at the next restart and can be forgotten. */
void covey_import(bridge *b, const int *lits, size_t count, const int *glue, size_t clauses) {
  for (size_t i = 0; i < count; i++) push(&b->in, lits[i]);
  for (size_t i = 0; i < clauses; i++) push(&b->in_glue, glue[i]);
}

static void search(void) {
  bridge *b = running;
  /* A variable of satisfied clauses alone is inactive, and an import that named it would corrupt
   * the solver. This also puts the variables that `factor` invents above all of ours. */
  for (int variable = 1; variable <= b->variables; variable++)
    if (!real.value(b->solver, variable))
      real.activate_literal(b->solver, real.import_literal(b->solver, variable));
  map_variables(b);
  b->result = real.solve(b->solver);
}

/* One slice: 10, 20, or 0 when it is spent. The slice's exports are then in `out`. */
int covey_search(bridge *b, int64_t conflicts, double seconds) {
  b->out.size = b->out_glue.size = 0;
  if (b->result) return b->result;
  if (!b->search_stack) {
    b->search_stack = checked(mmap(NULL, STACK_BYTES, PROT_READ | PROT_WRITE,
                                   MAP_PRIVATE | MAP_ANONYMOUS | MAP_STACK, -1, 0));
    getcontext(&b->search);
    b->search.uc_stack.ss_sp = b->search_stack;
    b->search.uc_stack.ss_size = STACK_BYTES;
    b->search.uc_link = &b->caller;
    makecontext(&b->search, search, 0);
  }
  b->learnt_limit = b->learnt + conflicts;
  b->deadline = now() + seconds;
  running = b;
  swapcontext(&b->caller, &b->search);
  running = NULL;
  if (b->proof.file) { /* releasing is the only exported way to flush */
    real.release_proof(b->solver);
    real.init_proof(b->solver, &b->proof, true);
  }
  return b->result;
}

void covey_model(bridge *b, bool *model) {
  for (int variable = 1; variable <= b->variables; variable++)
    model[variable] = real.value(b->solver, variable) > 0;
}
