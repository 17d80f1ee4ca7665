#define TARGET
#define WIDTH 2
#include "core/kernels/products.h"

const nzp_kernel nzp_portable_kernel = {
    .name = "portable", .summary = "the tuned storage, on any processor", TUNED_OPERATIONS};
