/* A DRAT checker, which also yields LRAT and a core, and checks LRAT.
 *
 * Steps are taken until unit propagation finds a conflict (forward.c). Then they are undone, and
 * the lemmas that the conflict rests on are checked (backward.c). Propagation prefers those
 * clauses, so that few others join them. The reasons found are LRAT's hints (lrat.c).
 *
 * That shows the formula UNSAT. Which lemmas it passes over depends on the order of propagation,
 * though, so to judge the proof itself, each lemma is checked as it is taken (strict.c).
 *
 * Going backward with the core first is drat-trim's idea. LRAT is from L. Cruz-Filipe et al.,
 * "Efficient Certified RAT Verification", arXiv:1612.02353.
 *
 * As in other checkers, the deletion of a clause that has set a literal for good is ignored.
 */
#include <setjmp.h>
#include <stdbool.h>
#include <stdint.h>
#include <stdlib.h>
#include <string.h>

#define EXPORTED __attribute__((visibility("default")))
#define VECTOR(type) struct { type *items; size_t size, capacity; }
#define PAGE_BITS 16
#define NO_LITERAL UINT32_MAX

enum { OPEN, HOLDS, FAILS, OUT_OF_MEMORY, OUT_OF_ORDER };

typedef uint32_t lit; /* twice a dense variable, plus one if negative */
typedef uint32_t ref; /* a clause's place in the arena, never 0 */
typedef VECTOR(uint32_t) words;
typedef struct { lit blocker; ref clause; } watch;
typedef VECTOR(watch) watches;

typedef struct {
  uint32_t size : 28, active : 1, core : 1, input : 1, repeats : 1;
  lit pivot;     /* the literal that was written first */
  uint32_t link; /* the next in its hash chain; later, its number in LRAT */
  uint32_t tag;  /* its hash; later, how many hints still name it */
  lit lits[];
} clause;

typedef struct {
  int name;
  ref reason;
  ref unit; /* if it is set for good: a clause that says so, for hints */
  bool seen;
} variable;

typedef struct {
  watches watching[2]; /* by whether the clause is in the core */
  words occurrences;   /* of the clauses that a RAT lemma must be resolved with */
  bool marked;
} literal;

typedef struct {
  int64_t lemmas, steps_left;       /* Python reads these */
  VECTOR(uint8_t) out;              /* and this */
  jmp_buf out_of_memory;
  uint32_t *pages[1 << (31 - PAGE_BITS)]; /* dense variables by name */
  VECTOR(variable) variables;
  VECTOR(literal) literals;
  VECTOR(int8_t) values; /* by literal */
  words arena, table, trail, scratch, roots;
  words inputs;  /* the formula's clauses, in order */
  words steps;   /* a clause that is added, or 0 after one that is deleted */
  words record;  /* the lines of LRAT, from the last: see backward.c */
  words numbers, numbered; /* while LRAT is checked: the rising numbers, and their clauses */
  VECTOR(uint64_t) partners; /* of a RAT lemma, each below a key for sorting */
  size_t hashed, propagated[2];
  ref conflict;
  bool recording, listing;
  int turn, turns; /* it checks one in `turns` lemmas as they are taken, or none */
  uint32_t last_number;
} checker;

#define GUARD(c) if (setjmp((c)->out_of_memory)) return OUT_OF_MEMORY
#define RESERVE(c, v, more) \
  ((v).size + (more) > (v).capacity \
       ? (void)((v).items = grown(c, (v).items, &(v).capacity, (v).size + (more), sizeof *(v).items)) \
       : (void)0)
#define PUSH(c, v, item) (RESERVE(c, v, 1), (v).items[(v).size++] = (item))
#define EACH(type, item, v) for (type *item = (v).items; item != (v).items + (v).size; item++)

static inline clause *at(checker *c, ref r) { return (clause *)(c->arena.items + r); }
static inline variable *of(checker *c, lit l) { return c->variables.items + l / 2; }
static inline int value(checker *c, lit l) { return c->values.items[l]; }

/* The trail has room for every variable. */
static inline void assign(checker *c, lit l, ref reason) {
  c->values.items[l] = 1, c->values.items[l ^ 1] = -1;
  of(c, l)->reason = reason;
  c->trail.items[c->trail.size++] = l;
}

/* store.c */
void *grown(checker *c, void *items, size_t *capacity, size_t needed, size_t width);
const int *take_literals(checker *c, const int *next, bool *repeats);
ref store(checker *c, const lit *lits, size_t size);
void list_occurrences(checker *c, ref r);

/* propagate.c */
void attach(checker *c, ref r);
ref propagate(checker *c);
void backtrack(checker *c, size_t size);
bool is_reason(checker *c, ref r);
bool assume_negation(checker *c, const clause *k, lit except);

/* strict.c */
bool is_redundant(checker *c, ref r);
