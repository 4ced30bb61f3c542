/* Builds the graph, and propagates units on it. */
#include "graph.h"

static int vertex_of(int literal) { return 2 * abs(literal) + (literal < 0); }

/* Reads a clause into `members`, each literal once. Returns the position behind its 0. */
static const int *read_clause(graph *g, const int *next, bool *tautology) {
  g->members.size = 0;
  g->stamps++;
  *tautology = false;
  for (; *next; next++) {
    int v = vertex_of(*next);
    if (g->stamp[v ^ 1] == g->stamps) *tautology = true;
    if (g->stamp[v] != g->stamps) push(&g->members, v);
    g->stamp[v] = g->stamps;
  }
  return next + 1;
}

/* Until there is room for the edges, they are only counted. Then each list is filled from its end. */
static void link(graph *g, int v, int u) {
  if (g->edges) g->edges[--g->first[v]] = u;
  else g->first[v]++;
}

static void read_formula(graph *g, const int *flat, size_t entries) {
  g->vertices = g->literals;
  for (const int *next = flat; next != flat + entries;) {
    bool tautology;
    next = read_clause(g, next, &tautology);
    const int *members = g->members.items;
    if (tautology) continue;
    if (g->members.size == 2) {
      link(g, members[0], members[1]);
      link(g, members[1], members[0]);
      continue;
    }
    for (size_t i = 0; i < g->members.size; i++) {
      link(g, g->vertices, members[i]);
      link(g, members[i], g->vertices);
    }
    g->vertices++;
  }
}

/* The first cells are the literals that occur, those that do not, and the clauses. */
EXPORTED graph *covey_new_graph(const int *flat, size_t entries, size_t clauses, int variables) {
  graph *g = checked(calloc(1, sizeof *g));
  g->literals = 2 * variables + 2;
  ALLOCATE(g->first, g->literals + clauses);
  ALLOCATE(g->stamp, g->literals + clauses);
  read_formula(g, flat, entries);
  for (int v = 1; v <= g->vertices; v++) g->first[v] += g->first[v - 1];
  ALLOCATE(g->edges, g->first[g->vertices]);
  read_formula(g, flat, entries);
  ALLOCATE(g->value, g->literals);
  ALLOCATE(g->key, g->vertices);
  ALLOCATE(g->touched, g->vertices);
  new_partition(&g->left, g->vertices);
  g->left.queued[0] = true;
  push(&g->left.queue, 0);
  for (int v = 0; v < g->literals; v++)
    if (degree(g, v) || degree(g, v ^ 1)) touch(g, &g->left, v, 1);
  split_touched(g, &g->left);
  for (int v = g->literals; v < g->vertices; v++) touch(g, &g->left, v, 1);
  split_touched(g, &g->left);
  g->work = 4 * entries;
  return g;
}

EXPORTED void covey_free_graph(graph *g) {
  free_partition(&g->left);
  free_partition(&g->right);
  void *arrays[] = {g->found.items, g->trail.items, g->touched_cells.items, g->members.items,
                    g->differing.items, g->first, g->edges, g->value, g->key, g->touched, g->stamp, g};
  for (size_t i = 0; i < sizeof arrays / sizeof *arrays; i++) free(arrays[i]);
}

/* Returns false if the literal is false. */
static bool make_true(graph *g, int literal) {
  if (!g->value[literal]) {
    g->value[literal] = 1;
    g->value[literal ^ 1] = -1;
    push(&g->trail, literal);
  }
  return g->value[literal] > 0;
}

/* Returns false if the clause is false. `u` is a clause, or the other literal of a binary one. */
static bool visit(graph *g, int u) {
  if (u < g->literals) return make_true(g, u);
  int last = -1;
  NEIGHBOURS(g, u, literal) {
    g->work++;
    if (g->value[*literal] < 0) continue;
    if (g->value[*literal] > 0 || last >= 0) return true;
    last = *literal;
  }
  return last >= 0 && make_true(g, last);
}

/* Makes the literals true and propagates, for about so much work at most. Returns false at a
 * conflict. */
EXPORTED bool covey_assign(graph *g, const int *literals, size_t count, int64_t work) {
  size_t next = g->trail.size;
  int64_t until = g->work + work;
  for (size_t i = 0; i < count; i++)
    if (!make_true(g, literals[i])) return false;
  for (; next < g->trail.size && g->work < until; next++) {
    int falsified = g->trail.items[next] ^ 1;
    g->work += 1 + degree(g, falsified);
    NEIGHBOURS(g, falsified, u) if (!visit(g, *u)) return false;
  }
  return true;
}

/* Takes back all but so many literals. `found` gets those of them whose negation is in `cell`. */
EXPORTED void covey_backtrack(graph *g, size_t kept, int cell) {
  g->found.size = 0;
  while (g->trail.size > kept) {
    int literal = pop(&g->trail);
    g->value[literal] = g->value[literal ^ 1] = 0;
    if (g->left.cell[literal ^ 1] == cell) push(&g->found, literal ^ 1);
  }
}

static bool is_satisfied(graph *g, int u) {
  if (u < g->literals) return g->value[u] > 0;
  g->work += degree(g, u);
  NEIGHBOURS(g, u, literal) if (g->value[*literal] > 0) return true;
  return false;
}

/* Whether every clause that has `weaker` is satisfied or has `literal` too. */
EXPORTED bool covey_dominates(graph *g, int literal, int weaker) {
  NEIGHBOURS(g, weaker, u) {
    bool has = *u == literal;
    if (*u >= g->literals) NEIGHBOURS(g, *u, member) has |= *member == literal;
    if (!has && !is_satisfied(g, *u)) return false;
  }
  return true;
}

/* Of the literal's open clauses, finds the one with the most literals from its cell. `found` gets
 * the other such literals. Returns how many free literals from other cells that clause has. */
EXPORTED int covey_column(graph *g, int literal) {
  const int *cell = g->left.cell;
  int best = -1, most = 0, strangers = 0;
  NEIGHBOURS(g, literal, u) {
    if (is_satisfied(g, *u)) continue;
    int mates = 0, others = 0;
    if (*u < g->literals) {
      mates = cell[*u] == cell[literal];
    } else {
      NEIGHBOURS(g, *u, member) {
        if (*member == literal || g->value[*member]) continue;
        if (cell[*member] == cell[literal]) mates++;
        else others++;
      }
    }
    if (mates > most || (mates == most && others < strangers)) {
      best = *u;
      most = mates;
      strangers = others;
    }
  }
  g->found.size = 0;
  g->column = best;
  if (best >= g->literals) {
    NEIGHBOURS(g, best, member)
      if (*member != literal && cell[*member] == cell[literal]) push(&g->found, *member);
  } else if (best >= 0) {
    push(&g->found, best);
  }
  return strangers;
}
