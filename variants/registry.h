// The variants and sums that can be chosen: built in, registered or loaded.
#ifndef NZP_VARIANTS_REGISTRY_H
#define NZP_VARIANTS_REGISTRY_H

#include "nzp/variant.h"

// The k-th, built-in ones first, or NULL past the last. It stays valid for the life of the process.
const nzp_variant *nzp_variant_at(int k);
const nzp_sum *nzp_sum_at(int k);

// Local. Loads those of the shared objects in `paths`, separated by colons, that are new.
nzp_status nzp_load_plugins(const char *paths);

#endif
