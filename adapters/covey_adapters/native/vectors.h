/* Memory for the workers' inner loops in C. vectors.py is Python's side of `vector`. */
#include <stdbool.h>
#include <stdint.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#define EXPORTED __attribute__((visibility("default")))

typedef struct {
  int *items;
  size_t size, capacity;
} vector;

static inline void *checked(void *memory) {
  if (!memory) {
    fputs("out of memory\n", stderr);
    abort();
  }
  return memory;
}

#define ALLOCATE(pointer, count) ((pointer) = checked(calloc((count) + 1, sizeof *(pointer))))

static inline void push(vector *v, int item) {
  if (v->size == v->capacity) {
    v->capacity = v->capacity ? 2 * v->capacity : 256;
    v->items = checked(realloc(v->items, v->capacity * sizeof *v->items));
  }
  v->items[v->size++] = item;
}

static inline int pop(vector *v) { return v->items[--v->size]; }
