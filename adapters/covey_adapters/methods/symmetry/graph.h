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
  int *place;               /* of each vertex in `order` */
  bool *queued;             /* by cell */
  vector queue;             /* the cells whose neighbours have yet to be counted */
  vector splits;            /* the cells that have been split off, in order */
  uint64_t trace;           /* a hash of how they came about */
} partition;

typedef struct {
  /* graph.py mirrors the fields down to `left`, in this order. */
  vector found; /* what the last call has found */
  vector trail; /* the true literals, in order */
  int64_t work; /* visits of an edge or a vertex */
  int literals, vertices;
  int column; /* the clause that `covey_column` has found */
  int *first, *edges; /* The neighbours of v are edges[first[v]] up to edges[first[v + 1]]. */
  signed char *value; /* by literal: 1, -1, or 0 */
  partition left;
  partition right; /* A search for a symmetry refines this copy differently, and compares. */
  /* refinement.c */
  uint64_t *key; /* by vertex; not 0 if it is touched */
  int *touched;  /* by cell: how many of its vertices are. They stand at its end. */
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
