/* Writes the record of a proof that holds (see backward.c) as LRAT, in text or binary. The ids have
 * no gaps, and each clause is deleted after its last use. */
#include "checker.h"

#define MOST_DIGITS 20 /* A 64-bit number has at most this many digits in decimal. */
/* This is enough for a number in either form, with its sign and space. */
#define MOST_NUMBER_BYTES 24

/* Writes a number of binary LRAT at `end`, and returns the position behind it. The sign becomes the
 * lowest bit. Each byte holds 7 bits, the lowest first, and its top bit says that more follow. */
static uint8_t *encode_binary(uint8_t *end, int64_t number) {
  uint64_t rest = 2 * (uint64_t)llabs(number);
  if (number < 0) {
    rest++;
  }
  while (rest > 127) {
    *end = (rest & 127) | 128;
    end++;
    rest >>= 7;
  }
  *end = rest;
  return end + 1;
}

/* Writes a decimal number and a space at `end`, and returns the position behind them. */
static uint8_t *encode_text(uint8_t *end, int64_t number) {
  if (number < 0) {
    *end = '-';
    end++;
  }
  uint8_t digits[MOST_DIGITS];
  int count = 0;
  uint64_t rest = llabs(number);
  do {
    digits[count] = '0' + rest % 10;
    count++;
    rest /= 10;
  } while (rest > 0);
  for (int i = count - 1; i >= 0; i--) {
    *end = digits[i];
    end++;
  }
  *end = ' ';
  return end + 1;
}

/* Appends a number to `out`. */
static void put_number(checker *c, int64_t number, bool binary) {
  RESERVE(c, c->out, MOST_NUMBER_BYTES);
  uint8_t *end = c->out.items + c->out.size;
  if (binary) {
    end = encode_binary(end, number);
  } else {
    end = encode_text(end, number);
  }
  c->out.size = end - c->out.items;
}

/* Appends a literal to `out`, under its number in DIMACS. */
static void put_literal(checker *c, lit l, bool binary) {
  int name = variable_of(c, l)->name;
  bool is_negative = l & 1;
  put_number(c, is_negative ? -name : name, binary);
}

/* Appends the 0 that ends a line. In text, a newline replaces the space behind it. */
static void put_line_end(checker *c, bool binary) {
  put_number(c, 0, binary);
  if (!binary) {
    c->out.items[c->out.size - 1] = '\n';
  }
}

/* Gives the clause the next id. */
static void assign_id(checker *c, clause *k) {
  c->last_id++;
  k->id = c->last_id;
}

/* Gives the clause the next id, and appends the part of its line before the hints: the id, the
 * literals with the pivot first, any witness, and 0. */
static void put_clause(checker *c, ref r, bool binary) {
  clause *k = clause_at(c, r);
  if (binary) {
    PUSH(c, c->out, 'a');
  }
  assign_id(c, k);
  put_number(c, k->id, binary);
  if (k->size > 0) {
    put_literal(c, k->pivot, binary);
  }
  for (unsigned i = 0; i < k->size; i++) {
    if (k->lits[i] != k->pivot) {
      put_literal(c, k->lits[i], binary);
    }
  }
  if (k->witnessed) {
    const clause *witness = witness_of(c, r);
    for (unsigned i = 0; i < witness->size; i++) {
      put_literal(c, witness->lits[i], binary);
    }
  }
  put_number(c, 0, binary);
}

/* Appends a line that deletes the ids in `scratch`, if there are any, and empties `scratch`. */
static void put_deletions(checker *c, bool binary) {
  if (c->scratch.size == 0) {
    return;
  }
  if (binary) {
    PUSH(c, c->out, 'd');
  } else {
    put_number(c, c->last_id, binary);
    PUSH(c, c->out, 'd');
    PUSH(c, c->out, ' ');
  }
  EACH(uint32_t, id, c->scratch) {
    put_number(c, *id, binary);
  }
  put_line_end(c, binary);
  c->scratch.size = 0;
}

/* Goes through all hints in the record. For each, it sets the `uses_left` of the clause that it
 * names to 0 if `reset` is true, and raises it by one otherwise. Each line's lemma is reset too. */
static void tally_hints(checker *c, bool reset) {
  const uint32_t *record = c->record.items;
  size_t line_end = c->record.size;
  while (line_end > 0) {
    size_t hints_end = line_end - 2; /* The number of hints and the clause come last. */
    size_t line_start = hints_end - record[hints_end];
    if (reset) {
      clause_at(c, record[line_end - 1])->uses_left = 0;
    }
    for (size_t i = line_start; i < hints_end; i++) {
      if (record[i] == NO_CLAUSE) {
        continue;
      }
      clause *k = clause_at(c, record[i]);
      if (reset) {
        k->uses_left = 0;
      } else {
        k->uses_left++;
      }
    }
    line_end = line_start;
  }
}

/* Counts the uses of each clause, gives the formula's clauses their ids, and appends the lines that
 * come before the first lemma. Those delete the formula's clauses that no line uses. */
static void begin_writing(checker *c, bool binary) {
  /* The field `uses_left` still holds each clause's hash. */
  EACH(ref, r, c->inputs) {
    clause_at(c, *r)->uses_left = 0;
  }
  tally_hints(c, true);
  tally_hints(c, false);
  c->scratch.size = 0;
  EACH(ref, r, c->inputs) {
    assign_id(c, clause_at(c, *r));
  }
  EACH(ref, r, c->inputs) {
    clause *k = clause_at(c, *r);
    uint32_t input_id = k->id;
    /* Another checker may never see a clause with a literal twice as a unit. So a copy without the
     * repetition is derived from it, and takes its place. */
    if (k->uses_left > 0 && k->repeats) {
      put_clause(c, *r, binary);
      put_number(c, input_id, binary);
      put_line_end(c, binary);
    }
    if (k->uses_left == 0 || k->repeats) {
      PUSH(c, c->scratch, input_id);
    }
  }
  put_deletions(c, binary);
}

/* Moves the line at the end of the record to `out`. Adds to `scratch` the ids of the clauses that
 * no later line uses. */
static void put_recorded_line(checker *c, bool binary) {
  ref lemma = pop(&c->record);
  put_clause(c, lemma, binary);
  if (clause_at(c, lemma)->uses_left == 0) {
    PUSH(c, c->scratch, c->last_id);
  }
  size_t count = pop(&c->record);
  bool is_partner = false;
  for (size_t i = 0; i < count; i++) {
    ref r = pop(&c->record);
    if (r == NO_CLAUSE) {
      is_partner = true;
      continue;
    }
    clause *hint = clause_at(c, r);
    int64_t id = hint->id;
    put_number(c, is_partner ? -id : id, binary);
    is_partner = false;
    hint->uses_left--;
    if (hint->uses_left == 0) {
      PUSH(c, c->scratch, hint->id);
    }
  }
  put_line_end(c, binary);
}

/* Replaces `out` with the next whole lines of LRAT, and stops once they fill `bytes`. Returns HOLDS
 * with the last line, and OPEN before. The checker must be recording, and `checker_check` must have
 * returned HOLDS. Writing uses the record up, so it can be done only once. */
EXPORTED int checker_lrat(checker *c, size_t bytes, bool binary) {
  RETURN_IF_MEMORY_RUNS_OUT(c);
  c->out.size = 0;
  if (c->last_id == 0) {
    begin_writing(c, binary);
  }
  while (c->record.size > 0 && c->out.size < bytes) {
    put_recorded_line(c, binary);
    if (c->record.size > 0) {
      put_deletions(c, binary);
    }
  }
  return c->record.size > 0 ? OPEN : HOLDS;
}
