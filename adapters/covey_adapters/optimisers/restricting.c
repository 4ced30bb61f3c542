/* The inner loops of large neighbourhood search: choosing variables, and fixing all the others. */
#include "../native/vectors.h"

typedef struct {
  const int *flat; /* The hard clauses come first, and then the soft ones. */
  const int64_t *starts;
  int variables, hard, clauses;
  /* The clauses of variable v are `occurrences` from first[v] up to first[v + 1]. */
  int64_t *first;
  int *occurrences;
  /* Each hard clause has the count of its literals without a value, or -1 if it is satisfied. */
  int *open;
  int *queue;
  uint64_t random;
} graph;

EXPORTED graph *covey_new_graph(const int *flat, const int64_t *starts, int variables, int hard,
                                int clauses, uint64_t seed) {
  graph *g;
  ALLOCATE(g, 0);
  *g = (graph){flat, starts, variables, hard, clauses, .random = seed | 1};
  ALLOCATE(g->first, (size_t)variables + 2);
  ALLOCATE(g->occurrences, starts[clauses]);
  ALLOCATE(g->open, hard);
  ALLOCATE(g->queue, variables);
  for (int64_t i = 0; i < starts[clauses]; i++) g->first[abs(flat[i]) + 2]++;
  g->first[2] = 0;
  for (int v = 2; v <= variables + 2; v++) g->first[v] += g->first[v - 1];
  for (int clause = 0; clause < clauses; clause++)
    for (const int *p = flat + starts[clause]; *p; p++)
      g->occurrences[g->first[abs(*p) + 1]++] = clause;
  return g;
}

EXPORTED void covey_free_graph(graph *g) {
  free(g->first);
  free(g->occurrences);
  free(g->open);
  free(g->queue);
  free(g);
}

static uint64_t below(graph *g, uint64_t limit) {
  g->random ^= g->random << 13;
  g->random ^= g->random >> 7;
  g->random ^= g->random << 17;
  return (g->random >> 11) % limit;
}

/* Takes `wanted` variables out of `fixed`, by random walks from clause to variable to clause. Each
 * walk begins at a variable that was met before, or at the clause `seed`, and has `length`
 * steps. */
EXPORTED void covey_free_around(graph *g, bool *fixed, int seed, int wanted, int length) {
  int met = 0;
  for (int64_t steps = 200 * (int64_t)wanted; wanted && steps > 0; steps -= length) {
    int variable = met ? g->queue[below(g, met)] : 0;
    for (int step = 0; step < length && wanted; step++) {
      int clause = seed;
      if (variable) {
        int64_t first = g->first[variable];
        clause = g->occurrences[first + below(g, g->first[variable + 1] - first)];
      }
      int size = g->starts[clause + 1] - g->starts[clause] - 1;
      variable = abs(g->flat[g->starts[clause] + below(g, size)]);
      if (!fixed[variable]) continue;
      fixed[variable] = false;
      g->queue[met++] = variable;
      wanted--;
    }
  }
}

static void visit(graph *g, int clause, const bool *model, bool *fixed, int *queued) {
  int open = 0, last = 0;
  for (const int *p = g->flat + g->starts[clause]; *p; p++) {
    if (fixed[abs(*p)] && model[abs(*p)] == (*p > 0)) {
      g->open[clause] = -1;
      return;
    }
    if (!fixed[abs(*p)]) {
      open++;
      last = abs(*p);
    }
  }
  g->open[clause] = open == 1 ? -1 : open;
  if (open == 1) fixed[g->queue[(*queued)++] = last] = true;
}

static void propagate(graph *g, const bool *model, bool *fixed, int queued) {
  for (int next = 0; next < queued; next++) {
    int variable = g->queue[next];
    for (int64_t i = g->first[variable]; i < g->first[variable + 1]; i++) {
      int clause = g->occurrences[i];
      if (clause < g->hard && g->open[clause] >= 0) visit(g, clause, model, fixed, &queued);
    }
  }
}

/* Fixes what unit propagation adds to the variables that are `fixed` to their values in `model`.
 * Since that is a model, propagation meets no conflict, and gives only its values. */
EXPORTED void covey_propagate(graph *g, const bool *model, bool *fixed) {
  int queued = 0;
  for (int clause = 0; clause < g->hard; clause++) visit(g, clause, model, fixed, &queued);
  propagate(g, model, fixed, queued);
}

/* Fixes the variables in their order. Returns the last that propagation had left open. */
EXPORTED int covey_last_decision(graph *g, const bool *model, bool *fixed) {
  int last = 0;
  covey_propagate(g, model, fixed);
  for (int variable = 1; variable <= g->variables; variable++) {
    if (fixed[variable]) continue;
    fixed[last = g->queue[0] = variable] = true;
    propagate(g, model, fixed, 1);
  }
  return last;
}

/* After propagation, writes what is left of the clauses to `flat`, and marks those in `left`. The
 * variables that occur get new numbers, and `names` gets their old ones. Returns the entries. */
EXPORTED int64_t covey_residual(graph *g, const bool *model, const bool *fixed, int *flat, bool *left,
                                int *names) {
  int *numbers = memset(g->queue, 0, sizeof(int) * (g->variables + 1)), count = 0;
  int64_t size = 0;
  for (int clause = 0; clause < g->clauses; clause++) {
    const int *literals = g->flat + g->starts[clause], *p = literals;
    left[clause] = false;
    if (clause < g->hard && g->open[clause] < 0) continue;
    while (*p && !(fixed[abs(*p)] && model[abs(*p)] == (*p > 0))) p++;
    if (*p) continue;
    for (p = literals; *p; p++) {
      if (fixed[abs(*p)]) continue;
      if (!numbers[abs(*p)]) names[numbers[abs(*p)] = ++count] = abs(*p);
      flat[size++] = *p > 0 ? numbers[*p] : -numbers[-*p];
      left[clause] = true;
    }
    if (left[clause]) flat[size++] = 0;
  }
  names[0] = count;
  return size;
}
