/* Finds a symmetry that takes one literal to another, and moves little else.
 *
 * The one is singled out in the left partition and the other in the right, and both are refined. A
 * symmetry must take each left cell to the right cell of the same name. The literals that are in the
 * same cell on both sides are first assumed to stay where they are. That tells the others apart by
 * their clauses, which gives a swap of two rows of a matrix, or of two vertices of a graph, at
 * once. If it fails, one more pair is singled out. Whatever comes out is verified clause by clause.
 */
#include "graph.h"

#define DEEPEST 2000

static bool differs(const graph *g, int v) { return g->left.cell[v] != g->right.cell[v]; }

/* Lists the literals that differ, each once. They are in cells that were split off after `base`. */
static void find_differing(graph *g, size_t base) {
  g->differing.size = 0;
  g->stamps++;
  const partition *both[] = {&g->left, &g->right};
  for (int side = 0; side < 2; side++) {
    const partition *p = both[side];
    for (size_t split = base; split < p->splits.size; split++) {
      int cell = p->splits.items[split];
      if (p->order[cell] >= g->literals) continue;
      for (const int *v = p->order + cell; v != p->order + cell + p->size[cell]; v++) {
        if (differs(g, *v) && g->stamp[*v] != g->stamps) push(&g->differing, *v);
        g->stamp[*v] = g->stamps;
      }
      g->work += p->size[cell];
    }
  }
}

static int image_of(const graph *g, int v) {
  return differs(g, v) ? g->right.order[g->left.cell[v]] : v;
}

/* Whether the permutation takes the clause `from` to the clause `to`. */
static bool maps_onto(graph *g, int from, int to) {
  g->stamps++;
  NEIGHBOURS(g, to, u) g->stamp[*u] = g->stamps;
  NEIGHBOURS(g, from, u) if (g->stamp[image_of(g, *u)] != g->stamps) return false;
  return degree(g, from) == degree(g, to);
}

/* Where the clause, or else its image, begins its search in a hash table of that size. */
static size_t place_of(graph *g, int clause, bool image, size_t size) {
  uint64_t hash = 0;
  NEIGHBOURS(g, clause, u) hash += mixed(image ? image_of(g, *u) : *u);
  g->work += 2 * degree(g, clause);
  return (hash >> 20) % size;
}

/* Whether the image of each clause in `members` is among them. */
static bool keeps_clauses(graph *g) {
  size_t count = g->members.size, size = 2 * count + 1, kept = 0;
  int *table = checked(calloc(size, sizeof *table));
  for (size_t i = 0; i < count; i++) {
    size_t place = place_of(g, g->members.items[i], false, size);
    while (table[place]) place = (place + 1) % size;
    table[place] = g->members.items[i];
  }
  for (; kept < count; kept++) {
    int clause = g->members.items[kept];
    size_t place = place_of(g, clause, true, size);
    while (table[place] && !maps_onto(g, clause, table[place])) place = (place + 1) % size;
    if (!table[place]) break;
  }
  free(table);
  return kept == count;
}

/* Whether the permutation keeps all negations and clauses. If so, `found` gets its pairs. Every
 * literal that differs must be alone in its cell. */
static bool verify(graph *g) {
  g->found.size = g->members.size = 0;
  int64_t listed = ++g->stamps;
  for (size_t i = 0; i < g->differing.size; i++) {
    int v = g->differing.items[i], image = image_of(g, v);
    if (image_of(g, v ^ 1) != (image ^ 1)) return false;
    push(&g->found, v);
    push(&g->found, image);
    g->stamps++;
    NEIGHBOURS(g, image, u) if (*u < g->literals) g->stamp[*u] = g->stamps;
    NEIGHBOURS(g, v, u) {
      if (*u < g->literals && g->stamp[image_of(g, *u)] != g->stamps) return false;
      if (*u < g->literals || g->stamp[*u] == listed) continue;
      g->stamp[*u] = listed;
      push(&g->members, *u);
    }
    g->work += 2 * degree(g, v);
  }
  return keeps_clauses(g);
}

/* A hash of the literal's clauses, in which each literal that differs stands for its whole cell. */
static int clauses_hash(graph *g, const partition *p, int literal) {
  uint64_t sum = 0;
  NEIGHBOURS(g, literal, u) {
    uint64_t clause = 0;
    const int *begin = *u < g->literals ? u : g->edges + g->first[*u];
    const int *end = *u < g->literals ? u + 1 : g->edges + g->first[*u + 1];
    for (const int *v = begin; v != end; v++) clause += mixed(differs(g, *v) ? ~p->cell[*v] : *v);
    sum += mixed(clause);
    g->work += end - begin;
  }
  return sum >> 33;
}

static void tell_apart_by_clauses(graph *g) {
  partition *both[] = {&g->left, &g->right};
  /* The keys are all worked out first, since a split changes which vertices differ. */
  g->found.size = 0;
  for (size_t i = 0; i < g->differing.size; i++) {
    int v = g->differing.items[i];
    if (v & 1) continue; /* Its negation differs too, and brings it along. */
    push(&g->found, v);
    for (int side = 0; side < 2; side++) {
      push(&g->found, clauses_hash(g, both[side], v));
      push(&g->found, clauses_hash(g, both[side], v ^ 1));
    }
  }
  for (int side = 0; side < 2; side++) {
    for (const int *v = g->found.items; v != g->found.items + g->found.size; v += 5) {
      uint64_t positive = v[1 + 2 * side], negative = v[2 + 2 * side];
      touch(g, both[side], *v, 1 + positive + 3 * negative);
      touch(g, both[side], *v ^ 1, 1 + negative + 3 * positive);
    }
    split_touched(g, both[side]);
  }
}

static void single_out(graph *g, int v, int image) {
  touch(g, &g->left, v, 1);
  split_touched(g, &g->left);
  touch(g, &g->right, image, 1);
  split_touched(g, &g->right);
}

static bool have_same_cells(const graph *g, size_t since) {
  const vector *left = &g->left.splits, *right = &g->right.splits;
  if (g->left.trace != g->right.trace || left->size != right->size) return false;
  return !memcmp(left->items + since, right->items + since, (left->size - since) * sizeof(int));
}

/* The least vertex above `last` in the right cell that differs, or that does not; or else -1. */
static int next_image(graph *g, int cell, int last, bool differing) {
  int next = -1;
  for (const int *v = g->right.order + cell; v != g->right.order + cell + g->right.size[cell]; v++)
    if (*v > last && differs(g, *v) == differing && (next < 0 || *v < next)) next = *v;
  g->work += g->right.size[cell];
  return next;
}

/* A literal that differs, from the smallest cell that has others too; or else -1. */
static int find_open(graph *g, size_t base) {
  find_differing(g, base);
  int open = -1;
  for (size_t i = 0; i < g->differing.size; i++) {
    int v = g->differing.items[i], size = g->left.size[g->left.cell[v]];
    if (size > 1 && (open < 0 || size < g->left.size[g->left.cell[open]])) open = v;
  }
  return open;
}

/* Singles out a pair in every cell of literals that differ, without refining in between. That is
 * right if those cells are independent, like the inputs of many copies of one gate. */
static void single_out_everywhere(graph *g, size_t base) {
  find_differing(g, base);
  g->found.size = 0;
  g->stamps++;
  for (size_t i = 0; i < g->differing.size; i++) {
    int cell = g->left.cell[g->differing.items[i]], least = g->vertices;
    if (g->stamp[g->left.order[cell]] == g->stamps || g->left.size[cell] == 1) continue;
    g->stamp[g->left.order[cell]] = g->stamps;
    for (const int *v = g->left.order + cell; v != g->left.order + cell + g->left.size[cell]; v++)
      if (differs(g, *v) && *v < least) least = *v;
    push(&g->found, least);
    push(&g->found, next_image(g, cell, -1, true));
  }
  for (size_t i = 0; i < g->found.size; i += 2)
    single_out(g, g->found.items[i], g->found.items[i + 1]);
}

/* The permutation has failed on a clause, so more must move. Returns a literal that may, from the
 * smallest cell among those of the clauses that differ; or else -1. */
static int find_loose(graph *g) {
  int loose = -1;
  for (size_t i = 0; i < g->members.size; i++) {
    if (!differs(g, g->members.items[i])) continue;
    NEIGHBOURS(g, g->members.items[i], v) {
      int size = g->left.size[g->left.cell[*v]];
      if (size > 1 && (loose < 0 || size < g->left.size[g->left.cell[loose]])) loose = *v;
    }
  }
  return loose;
}

/* Goes on from the splits that were made since `before`, and undoes them at the end. */
static bool extend(graph *g, size_t base, size_t before, int depth, int64_t until) {
  bool found = false;
  bool stable = refine(g, &g->left, until) && refine(g, &g->right, until);
  size_t splits = g->left.splits.size;
  if (stable && splits > before && depth < DEEPEST && have_same_cells(g, before)) {
    int open = find_open(g, base);
    if (open < 0) {
      found = verify(g);
      if (!found) open = find_loose(g);
    } else {
      tell_apart_by_clauses(g);
      /* If that settles every literal, refining the rest of the graph would only cost time. */
      found = have_same_cells(g, splits) && find_open(g, base) < 0 && verify(g);
      found = found || extend(g, base, splits, depth + 1, until);
      if (!found && depth > 0) {
        single_out_everywhere(g, base);
        found = extend(g, base, splits, depth + 1, until);
      }
    }
    for (int pass = 0; pass < 2 && open >= 0; pass++) {
      int image = -1, cell = g->left.cell[open];
      while (!found && g->work < until && (image = next_image(g, cell, image, !pass)) >= 0) {
        single_out(g, open, image);
        found = extend(g, base, splits, depth + 1, until);
      }
    }
  }
  covey_undo(g, before);
  return found;
}

/* Makes the right partition on first use. Returns the count of splits, for `covey_undo`. */
EXPORTED size_t covey_mark(graph *g) {
  partition *from = &g->left, *to = &g->right;
  if (!to->order) {
    new_partition(to, g->vertices);
    size_t bytes = g->vertices * sizeof(int);
    memcpy(to->order, from->order, bytes);
    memcpy(to->place, from->place, bytes);
    memcpy(to->cell, from->cell, bytes);
    memcpy(to->size, from->size, bytes);
    from->splits.size = 0;
  }
  from->trace = to->trace = 0;
  return from->splits.size;
}

EXPORTED void covey_undo(graph *g, size_t mark) {
  undo_splits(&g->left, mark);
  undo_splits(&g->right, mark);
}

/* Searches for about so much work at most. The two literals must be in one cell of the stable
 * partition. With success, `found` has each literal that moves, followed by its image. */
EXPORTED bool covey_find_symmetry(graph *g, int literal, int image, int64_t work) {
  size_t base = covey_mark(g);
  single_out(g, literal, image);
  return extend(g, base, base, 0, g->work + work);
}
