/* The state of a circuit's recovery. gates.py explains the method. */
#include "../../native/vectors.h"

typedef enum { UNDEFINED, DEFINED, DEFINED_BY_PARITY } definition;
enum { REMAINING, CLAIMED, REMOVED };
/* A variable waits in one of these queues to be peeled off, and the first queue goes first. */
enum { CHANGED, READ_PARITY, UNREAD_PARITY, QUEUES };

typedef struct {
  /* binding.py mirrors these four. A clause is given by its offset in the formula. */
  vector gates; /* These are the gates' variables, from the outputs down. */
  vector ends; /* Each gate's clauses end at this place in `members`. */
  vector members; /* These are the clauses of all gates. */
  vector constraints; /* These clauses belong to no gate. */
  const int *formula;
  size_t entries, cursor;
  int variables, phase, passes;
  size_t gates_before_pass;
  int64_t work;
  unsigned char *fate; /* This is indexed by a clause's offset. */
  /* The clauses of variable v are the `listed[v]` items from `occurrences[first[v]]` on. Removed
   * clauses are dropped from there when they are next met. */
  int *occurrences, *first, *listed;
  struct {
    unsigned char queued : 1, read : 1, crowded : 1;
  } *flags;
  signed char *marks; /* Each variable has a mark, which is 0 between calls. */
  vector queues[QUEUES], chosen;
} recovery;

int remaining_clause(recovery *r, int variable, int index);
definition define_by_all(recovery *r, int variable);
bool claim_definition(recovery *r, int variable);
