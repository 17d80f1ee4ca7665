#include <string.h>

#include "core/kernels/storage.h"

const nzp_kernel *nzp_kernel_at(int k) {
  static const nzp_kernel *const kernels[] = {&nzp_plain_kernel, &nzp_portable_kernel,
                                              &nzp_avx2_kernel, &nzp_avx512_kernel};
  return (size_t)k < sizeof kernels / sizeof(void *) ? kernels[k] : NULL;
}

const nzp_kernel *nzp_kernel_named(const char *name) {
  const nzp_kernel *kernel = NULL, *fastest = NULL;
  for (int k = 0; (kernel = nzp_kernel_at(k)); k++) {
    if (strcmp(kernel->name, name) == 0) return kernel;
    if (!kernel->unavailable || !kernel->unavailable()) fastest = kernel;
  }
  return fastest;
}
