#include "variants/registry.h"

#include <pthread.h>
#include <string.h>

#include "variants/builtin.h"

static const void *const builtin_variants[] = {&nzp_even_odd_variant, &nzp_iallreduce_variant,
                                               &nzp_neighbor_variant, &nzp_persistent_variant,
                                               &nzp_p2p_variant,      NULL};
static const void *const builtin_sums[] = {&nzp_allreduce_sum, &nzp_pipelined_sum, &nzp_shared_sum,
                                           NULL};

// Both kinds have their name and summary in one place, which lets one list serve either.
typedef union {
  nzp_variant variant;
  nzp_sum sum;
} strategy;
_Static_assert(offsetof(nzp_variant, summary) == offsetof(nzp_sum, summary), "a common head");

// Entries are never moved or freed.
typedef struct entry {
  strategy copy;
  struct entry *next;
} entry;

typedef struct {
  const char *kind;
  size_t least_size, size;  // of the struct: up to its last required field, and in full
  const void *const *builtin;
  entry *registered;
} registry;

static registry variants = {"variant", offsetof(nzp_variant, release), sizeof(nzp_variant),
                            builtin_variants, NULL};
static registry sums = {"sum", offsetof(nzp_sum, release), sizeof(nzp_sum), builtin_sums, NULL};
static pthread_mutex_t lock = PTHREAD_MUTEX_INITIALIZER;

static const void *at(const registry *list, int k) {
  for (const void *const *builtin = list->builtin; *builtin; builtin++) {
    if (k-- == 0) return *builtin;
  }
  for (const entry *item = list->registered; item; item = item->next) {
    if (k-- == 0) return &item->copy;
  }
  return NULL;
}

static const void *locked_at(const registry *list, int k) {
  pthread_mutex_lock(&lock);
  const void *found = at(list, k);
  pthread_mutex_unlock(&lock);
  return found;
}

const nzp_variant *nzp_variant_at(int k) {
  return locked_at(&variants, k);
}

const nzp_sum *nzp_sum_at(int k) {
  return locked_at(&sums, k);
}

static const char *name_of(const void *either) {
  const char *name = NULL;
  memcpy((void *)&name, (const char *)either + offsetof(nzp_variant, name), sizeof name);
  return name;
}

// An older struct is short, and gets zeros for the fields it lacks. A newer one is long, and is
// accepted as long as it sets none of the fields that this library does not know.
static nzp_status copy_known_fields(const registry *list, const void *given, strategy *copy) {
  if (!given) return nzp_fail(NZP_ERROR_ARGUMENT, "the %s to register is NULL", list->kind);
  const size_t size = *(const size_t *)given;
  if (size < list->least_size || size % sizeof(void *) != 0) {
    return nzp_fail(NZP_ERROR_ARGUMENT, "a %s has the size %zu; set .size = sizeof(nzp_%s)",
                    list->kind, size, list->kind);
  }
  for (size_t byte = list->size; byte < size; byte++) {
    if (((const unsigned char *)given)[byte] == 0) continue;
    return nzp_fail(NZP_ERROR_UNAVAILABLE, "a %s sets fields that nzp %s lacks; use a newer nzp",
                    list->kind, NZP_VERSION);
  }
  memset(copy, 0, sizeof *copy);
  memcpy(copy, given, size < list->size ? size : list->size);
  return NZP_OK;
}

static nzp_status check_name(const registry *list, const char *name) {
  if (!name || !*name) return nzp_fail(NZP_ERROR_ARGUMENT, "a %s has no name", list->kind);
  if (!strcmp(name, "auto") || !strcmp(name, "all") || !strcmp(name, "help") || strchr(name, ',')) {
    return nzp_fail(NZP_ERROR_ARGUMENT,
                    "a %s cannot be named \"%s\": auto, all, help and commas are reserved",
                    list->kind, name);
  }
  for (int k = 0; at(list, k); k++) {
    if (strcmp(name_of(at(list, k)), name) != 0) continue;
    return nzp_fail(NZP_ERROR_ARGUMENT, "there is already a %s \"%s\"; choose another name",
                    list->kind, name);
  }
  return NZP_OK;
}

static nzp_status append(registry *list, const strategy *copy, bool has_setup_and_end) {
  NZP_TRY(check_name(list, name_of(copy)));
  if (!copy->variant.summary || !has_setup_and_end) {
    return nzp_fail(NZP_ERROR_ARGUMENT, "the %s \"%s\" must set .summary, .setup and .end",
                    list->kind, name_of(copy));
  }
  entry **last = &list->registered;
  while (*last) last = &(*last)->next;
  NZP_TRY(nzp_allocate(1, sizeof(entry), last));
  (*last)->copy = *copy;
  return NZP_OK;
}

static nzp_status locked_append(registry *list, const strategy *copy, bool has_setup_and_end) {
  pthread_mutex_lock(&lock);
  const nzp_status status = append(list, copy, has_setup_and_end);
  pthread_mutex_unlock(&lock);
  return status;
}

nzp_status nzp_register_variant(const nzp_variant *variant) {
  strategy copy = {0};
  NZP_TRY(copy_known_fields(&variants, variant, &copy));
  return locked_append(&variants, &copy, copy.variant.setup && copy.variant.end);
}

nzp_status nzp_register_sum(const nzp_sum *sum) {
  strategy copy = {0};
  NZP_TRY(copy_known_fields(&sums, sum, &copy));
  return locked_append(&sums, &copy, copy.sum.setup && copy.sum.end);
}
