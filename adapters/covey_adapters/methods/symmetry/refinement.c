/* Colour refinement: cells are split until the vertices of each have equally many neighbours in
 * every cell. A split costs time only for the vertices that leave their cell. */
#include "graph.h"

#define NEGATION ((uint64_t)1 << 32) /* A literal's negation counts as a neighbour of its own kind. */

void new_partition(partition *p, int vertices) {
  ALLOCATE(p->order, vertices);
  ALLOCATE(p->cell, vertices);
  ALLOCATE(p->size, vertices);
  ALLOCATE(p->place, vertices);
  ALLOCATE(p->queued, vertices);
  for (int v = 0; v < vertices; v++) p->order[v] = p->place[v] = v;
  p->size[0] = vertices;
}

void free_partition(partition *p) {
  void *arrays[] = {p->order, p->cell, p->size, p->place, p->queued, p->queue.items, p->splits.items};
  for (size_t i = 0; i < sizeof arrays / sizeof *arrays; i++) free(arrays[i]);
}

/* Adds to the key by which the vertex will be told from the others of its cell. */
void touch(graph *g, partition *p, int v, uint64_t amount) {
  int cell = p->cell[v];
  if (p->size[cell] == 1) return;
  if (!g->key[v]) {
    if (!g->touched[cell]++) push(&g->touched_cells, cell);
    int place = cell + p->size[cell] - g->touched[cell];
    int other = p->order[place];
    p->order[p->place[v]] = other;
    p->place[other] = p->place[v];
    p->order[place] = v;
    p->place[v] = place;
  }
  g->key[v] += amount;
}

static const uint64_t *sort_keys;

static int by_key(const void *a, const void *b) {
  uint64_t one = sort_keys[*(const int *)a], other = sort_keys[*(const int *)b];
  return (one > other) - (one < other);
}

static int by_value(const void *a, const void *b) { return *(const int *)a - *(const int *)b; }

static void enqueue(partition *p, int cell) {
  if (!p->queued[cell]) push(&p->queue, cell);
  p->queued[cell] = true;
}

/* Splits one cell by the keys. The vertices that were not touched keep its name. */
static void split_cell(graph *g, partition *p, int cell) {
  int end = cell + p->size[cell], begin = end - g->touched[cell];
  g->touched[cell] = 0;
  for (int i = begin + 1; i < end; i++) {
    if (g->key[p->order[i]] == g->key[p->order[begin]]) continue;
    sort_keys = g->key;
    qsort(p->order + begin, end - begin, sizeof *p->order, by_key);
    g->work += 8 * (end - begin);
    break;
  }
  int part = cell;
  uint64_t key = 0;
  for (int i = begin; i < end; i++) {
    int v = p->order[i];
    if (g->key[v] != key) {
      key = g->key[v];
      p->trace = mixed(p->trace + key) + i;
      if (i != cell) {
        p->size[part] = i - part;
        push(&p->splits, part = i);
      }
    }
    p->place[v] = i;
    p->cell[v] = part;
    g->key[v] = 0;
  }
  p->size[part] = end - part;
  /* The counts of the largest part follow from those of the others and of the whole. */
  int largest = cell;
  for (part = cell; part < end; part += p->size[part])
    if (p->size[part] > p->size[largest]) largest = part;
  bool waiting = p->queued[cell];
  for (part = cell; part < end; part += p->size[part])
    if (waiting || part != largest) enqueue(p, part);
}

void split_touched(graph *g, partition *p) {
  vector *cells = &g->touched_cells;
  if (cells->size > 1) qsort(cells->items, cells->size, sizeof *cells->items, by_value);
  for (size_t i = 0; i < cells->size; i++) split_cell(g, p, cells->items[i]);
  g->work += 8 * cells->size;
  cells->size = 0;
}

/* Returns whether the partition is stable. It stops early once `work` has reached `until`. */
bool refine(graph *g, partition *p, int64_t until) {
  while (p->queue.size && g->work < until) {
    int cell = pop(&p->queue);
    p->queued[cell] = false;
    g->members.size = 0; /* They are copied, since touching may reorder this very cell. */
    for (int i = 0; i < p->size[cell]; i++) push(&g->members, p->order[cell + i]);
    for (size_t i = 0; i < g->members.size; i++) {
      int v = g->members.items[i];
      NEIGHBOURS(g, v, u) touch(g, p, *u, 1);
      if (v < g->literals) touch(g, p, v ^ 1, NEGATION);
      g->work += 2 + degree(g, v);
    }
    split_touched(g, p);
  }
  return !p->queue.size;
}

/* Goes back to a stable partition that had so many splits. */
void undo_splits(partition *p, size_t kept) {
  while (p->queue.size) p->queued[pop(&p->queue)] = false;
  while (p->splits.size > kept) {
    int cell = pop(&p->splits), before = p->cell[p->order[cell - 1]];
    for (int i = 0; i < p->size[cell]; i++) p->cell[p->order[cell + i]] = before;
    p->size[before] += p->size[cell];
  }
  p->trace = 0;
}

/* From now on, no symmetry may exchange one of these vertices with any other. */
EXPORTED void covey_separate(graph *g, const int *vertices, size_t count) {
  partition *both[] = {&g->left, &g->right};
  for (int side = 0; side < 2 && both[side]->order; side++) {
    for (size_t i = 0; i < count; i++) touch(g, both[side], vertices[i], 1);
    split_touched(g, both[side]);
  }
}

/* Refines for about so much work, and returns whether that was enough. */
EXPORTED bool covey_refine(graph *g, int64_t work) {
  int64_t until = g->work + work;
  return refine(g, &g->left, until) && refine(g, &g->right, until);
}
