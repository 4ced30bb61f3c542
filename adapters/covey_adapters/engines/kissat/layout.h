/* All that the bridge knows of Kissat's private data. Kissat's compile options change where `state`
 * and `clause_store` lie inside the solver, but not the fields within them. So attaching.c finds
 * each of the two by its content. Fields that the bridge never reads only keep the offsets right.
 */

typedef struct kissat kissat;
typedef struct { unsigned *begin, *end, *allocated; } stack;
typedef struct {
  FILE *file;
  bool close, reading, compressed;
  const char *path;
  uint64_t bytes;
} proof_file;
typedef struct { unsigned flags, searched, size, lits[]; } clause;
typedef struct {
  unsigned unused[3];
  stack items;
  void *arrays[2];
} heap;

#define BINARY_REASON 2 /* in `flags`: `reason` is the other literal of a binary clause */
#define DECISION (~0u)  /* as `reason`: the variable was decided */
typedef struct {
  unsigned level, trail;
  unsigned char flags;
  unsigned reason;
} assignment;

typedef struct {
  unsigned variables, capacity, active, random;
  stack names; /* the external literal of each internal variable */
  stack units;
  stack known; /* two words for each external variable, which are 0 until it is first used */
  stack others[2];
  assignment *assigned; /* indexed by internal variable */
  void *flags, *marks;
  signed char *values; /* indexed by internal literal */
  void *phases[3];
  stack eliminated[2];
  void *links;
  unsigned queue[5];
  struct {
    heap heap;
    double step;
  } scores[2];
  unsigned level;
} state;

/* `adding` holds the clause that is being added or learnt, and `arena` the long clauses. */
typedef struct { stack adding, shadow, arena; } clause_store;
