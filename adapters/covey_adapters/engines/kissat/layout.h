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
typedef struct {
  unsigned glue : 19;
  /* The bridge marks an import as `unused` until it has taken part in a conflict. Kissat needs that
   * bit only while it factors, and only on clauses that are no lemmas. */
  bool garbage : 1, unused : 1, unread_1 : 1, redundant : 1;
  bool shrunken : 1; /* It was longer once, and its old end is marked by END_OF_CLAUSE. */
  bool unread_2 : 1, unread_3 : 1, unread_4 : 1;
  unsigned used : 5; /* A conflict sets this to its largest value, and each reduction lowers it. */
  unsigned searched, size, lits[];
} clause;
#define END_OF_CLAUSE (~0u)
#define NO_REFERENCE (~0u)

typedef struct {
  unsigned active : 1, unread : 3, eliminated : 1;
} variable_flags;

/* A watch with this bit stands for a binary clause, and holds its other literal. A watch without
 * it is followed by one more word, the reference of a long clause. */
#define BINARY_WATCH (1u << 31)
/* A literal's watches are a range of the stack `watch_memory`. A compact build of Kissat gives the
 * range as an offset and a size, and any other as two pointers. */
typedef struct { unsigned offset, size; } compact_watches;
typedef struct { unsigned *begin, *end; } wide_watches;

typedef struct {
  unsigned unused[3];
  stack items;
  void *arrays[2];
} heap;

typedef struct { unsigned previous, next, stamp; } queue_link;

/* With this in `flags`, `reason` is the other literal of a binary clause. */
#define BINARY_REASON 2
#define DECISION (~0u) /* A variable that was decided has this as its `reason`. */
typedef struct {
  unsigned level, trail;
  unsigned char flags;
  unsigned reason;
} assignment;

typedef struct {
  unsigned variables, capacity, active, random;
  stack names; /* This has the external literal of each internal variable. */
  stack units;
  stack known; /* Each external variable has two words here, which are 0 until it is first used. */
  stack others[2];
  assignment *assigned; /* This is indexed by internal variable. */
  variable_flags *flags; /* This is indexed by internal variable. */
  void *marks;
  signed char *values; /* This is indexed by internal literal. */
  /* These three are indexed by internal variable. */
  signed char *best_phases, *saved_phases, *target_phases;
  stack eliminated[2];
  queue_link *links; /* This is indexed by internal variable. */
  struct { unsigned first, last, stamp, unread[2]; } queue; /* Decisions begin at its `last`. */
  struct {
    heap heap;
    double step;
  } scores[2];
  unsigned level;
} state;

/* `adding` holds the clause that is being added or learnt, and `arena` the long clauses. */
typedef struct {
  stack adding, shadow, arena, watch_memory;
  size_t unread_size;
  unsigned first_lemma, unread_reference;
  void *watches; /* This is indexed by internal literal. */
} clause_store;
