/* A formula as a graph, whose automorphisms are its symmetries.
 *
 * A literal's vertex is twice its variable, plus one if it is negative. A binary clause is an edge
 * between its literals, and every other clause is a vertex with an edge to each of its literals.
 */
#include "../../native/vectors.h"

/* An ordered partition of the vertices into cells. A cell is named by its first place in `order`.
 * Refinement looks at nothing but the graph's shape, so a symmetry keeps each vertex in its cell. */
typedef struct {
  int *order, *cell, *size; /* `cell` is indexed by vertex, and `size` by cell. */
  int *place; /* This has each vertex's place in `order`. */
  bool *queued; /* This is indexed by cell. */
  vector queue; /* The neighbours of these cells have yet to be counted. */
  vector splits; /* These cells have been split off, in this order. */
  uint64_t trace; /* This is a hash of how the splits came about. */
} partition;

typedef struct {
  /* graph.py mirrors the fields down to `left`, in this order. */
  vector found; /* The last call leaves its result here. */
  vector trail; /* These are the true literals, in order. */
  int64_t work; /* Work is counted in visits of an edge or a vertex. */
  int literals, vertices;
  int column; /* `covey_column` has found this clause. */
  int *first, *edges; /* The neighbours of v are edges[first[v]] up to edges[first[v + 1]]. */
  signed char *value; /* Each literal is 1, -1, or 0. */
  partition left;
  partition right; /* A search for a symmetry refines this copy differently, and compares. */
  /* refinement.c */
  uint64_t *key; /* A vertex's key is not 0 if the vertex is touched. */
  int *touched; /* This counts each cell's touched vertices, which stand at its end. */
  vector touched_cells, members;
  /* swaps.c */
  vector differing;
  int64_t *stamp, stamps;
} graph;

#define NEIGHBOURS(g, v, u) \
  for (const int *u = (g)->edges + (g)->first[v]; u != (g)->edges + (g)->first[(v) + 1]; u++)

static inline int degree(const graph *g, int v) { return g->first[v + 1] - g->first[v]; }

static inline uint64_t mixed(uint64_t x) {
  x = (x + 1) * 0x9E3779B97F4A7C15u;
  return (x ^ x >> 29) * 0xBF58476D1CE4E5B9u;
}

void new_partition(partition *p, int vertices);
void free_partition(partition *p);
void touch(graph *g, partition *p, int v, uint64_t amount);
void split_touched(graph *g, partition *p);
bool refine(graph *g, partition *p, int64_t until);
void undo_splits(partition *p, size_t kept);
EXPORTED void covey_undo(graph *g, size_t mark);
