// Registering variants and sums by a call.
#include "tests/support/mpi_test.h"
#include "variants/registry.h"

static nzp_variant named(const char *name) {
  nzp_variant copy = *nzp_variant_at(0);
  copy.name = name;
  return copy;
}

static const nzp_variant *last_variant(void) {
  int k = 0;
  while (nzp_variant_at(k + 1)) k++;
  return nzp_variant_at(k);
}

Test(registry, refuses_bad_names_and_missing_fields) {
  const nzp_variant *last = last_variant();
  const char *const cases[][2] = {{NULL, "no name"},   {"", "no name"},     {"auto", "reserved"},
                                  {"all", "reserved"}, {"a,b", "reserved"}, {"p2p", "already"},
                                  {"help", "reserved"}};
  for (size_t k = 0; k < sizeof cases / sizeof *cases; k++) {
    const nzp_variant variant = named(cases[k][0]);
    REQUIRE_FAILURE(nzp_register_variant(&variant), NZP_ERROR_ARGUMENT, cases[k][1]);
  }
  REQUIRE_FAILURE(nzp_register_variant(NULL), NZP_ERROR_ARGUMENT, "NULL");
  nzp_variant variant = named("endless");
  variant.end = NULL;
  REQUIRE_FAILURE(nzp_register_variant(&variant), NZP_ERROR_ARGUMENT, ".end");
  variant.size = 0;
  REQUIRE_FAILURE(nzp_register_variant(&variant), NZP_ERROR_ARGUMENT, "sizeof(nzp_variant)");
  REQUIRE_FAILURE(nzp_register_sum(nzp_sum_at(0)), NZP_ERROR_ARGUMENT, "already a sum");
  REQUIRE(last_variant() == last, "\"%s\" was registered", last_variant()->name);
}

Test(registry, takes_structs_of_other_releases) {
  nzp_variant older = named("older");
  older.size = offsetof(nzp_variant, release);
  REQUIRE_OK(nzp_register_variant(&older));
  REQUIRE(last_variant()->end == older.end && !last_variant()->release, "it read past the size");

  struct {
    nzp_variant known;
    const void *added;
  } newer = {named("newer"), &older};
  newer.known.size = sizeof newer;
  REQUIRE_FAILURE(nzp_register_variant(&newer.known), NZP_ERROR_UNAVAILABLE, "newer nzp");
  newer.added = NULL;
  REQUIRE_OK(nzp_register_variant(&newer.known));
  REQUIRE(strcmp(last_variant()->name, "newer") == 0, "the last is %s", last_variant()->name);
}
