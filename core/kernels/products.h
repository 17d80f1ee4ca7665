// The products on tiles: one body for every instruction set. The file that includes it defines
//   TARGET  the attribute that selects the instructions
//   WIDTH   the doubles in a vector register: 2, 4 or 8
// and gets scatter, gather and gram.
#include "core/kernels/tiles.h"

// Inlined with a constant form and wholeness, so that each case has a loop of its own.
#define INLINE TARGET __attribute__((always_inline)) static inline
#define FOR_EACH(k, count) _Pragma("GCC unroll 8") for (size_t k = 0; k < (count); k++)

enum { PARTS = NZP_LANES / WIDTH, INDICES_SIZE = NZP_LANES * NZP_INDEX_SIZE };

typedef double doubles __attribute__((vector_size(WIDTH * sizeof(double))));
typedef struct {
  doubles part[PARTS];
} lanes;

// ---- A value in each lane -----------------------------------------------------------------------

INLINE lanes load(const double *from) {
  lanes result;
  FOR_EACH(p, PARTS) memcpy(&result.part[p], from + p * WIDTH, sizeof(doubles));
  return result;
}

INLINE void store(double *to, lanes values) {
  FOR_EACH(p, PARTS) memcpy(to + p * WIDTH, &values.part[p], sizeof(doubles));
}

// Plain loads: gather instructions are no faster, and on some processors much slower.
INLINE lanes load_at(const double *from, const unsigned char *indices) {
  double values[NZP_LANES];
  FOR_EACH(k, NZP_LANES) values[k] = from[nzp_index_at(indices, k)];
  return load(values);
}

// Lane by lane, since two may have the same index.
INLINE void add_at(double *to, const unsigned char *indices, lanes values) {
  FOR_EACH(k, NZP_LANES) to[nzp_index_at(indices, k)] += values.part[k / WIDTH][k % WIDTH];
}

INLINE lanes times(lanes factors, nzp_value_form form, const unsigned char *values) {
  typedef uint8_t bytes __attribute__((vector_size(WIDTH)));
  typedef int32_t integers __attribute__((vector_size(WIDTH * sizeof(int32_t))));
  typedef float floats __attribute__((vector_size(WIDTH * sizeof(float))));
  FOR_EACH(p, PARTS) {
    const unsigned char *part = values + p * WIDTH * form;
    if (form == NZP_BYTES) {
      bytes stored;
      memcpy(&stored, part, sizeof stored);
      factors.part[p] *=
          __builtin_convertvector(__builtin_convertvector(stored, integers), doubles);
    } else if (form == NZP_FLOATS) {
      floats stored;
      memcpy(&stored, part, sizeof stored);
      factors.part[p] *= __builtin_convertvector(stored, doubles);
    } else if (form == NZP_DOUBLES) {
      doubles stored;
      memcpy(&stored, part, sizeof stored);
      factors.part[p] *= stored;
    }
  }
  return factors;
}

// ---- A tile -------------------------------------------------------------------------------------

// `x` and `u` start at the band's first position, `y` and `v` at the tile's first row.
INLINE void scatter_tile(nzp_value_form form, bool whole, const nzp_tile *tile,
                         const unsigned char *lengths, const double *x, double *y) {
  const size_t slices = tile->slices, loose = tile->loose;
  const unsigned char *next = lengths + slices;
  for (size_t slice = 0; slice < slices; slice++) {
    const lanes factors = whole ? load(x + slice * NZP_LANES) : load_at(x, next);
    if (!whole) next += INDICES_SIZE;
    for (int steps = lengths[slice]; steps > 0; steps--) {
      add_at(y, next, times(factors, form, next + INDICES_SIZE));
      next += INDICES_SIZE + NZP_LANES * form;
    }
  }
  for (size_t k = 0; k < loose; k++, next += 2 * NZP_INDEX_SIZE + form) {
    y[nzp_index_at(next, 1)] +=
        nzp_value_at(form, next + 2 * NZP_INDEX_SIZE, 0) * x[nzp_index_at(next, 0)];
  }
}

INLINE void gather_tile(nzp_value_form form, bool whole, const nzp_tile *tile,
                        const unsigned char *lengths, const double *v, double *u) {
  const size_t slices = tile->slices, loose = tile->loose;
  const unsigned char *next = lengths + slices;
  for (size_t slice = 0; slice < slices; slice++) {
    const unsigned char *positions = next;
    if (!whole) next += INDICES_SIZE;
    lanes sums = {0};
    for (int steps = lengths[slice]; steps > 0; steps--) {
      const lanes terms = times(load_at(v, next), form, next + INDICES_SIZE);
      FOR_EACH(p, PARTS) sums.part[p] += terms.part[p];
      next += INDICES_SIZE + NZP_LANES * form;
    }
    if (whole) store(u + slice * NZP_LANES, sums);
    if (!whole) add_at(u, positions, sums);
  }
  for (size_t k = 0; k < loose; k++, next += 2 * NZP_INDEX_SIZE + form) {
    u[nzp_index_at(next, 0)] +=
        nzp_value_at(form, next + 2 * NZP_INDEX_SIZE, 0) * v[nzp_index_at(next, 1)];
  }
}

typedef void (*tile_product)(const nzp_tile *tile, const unsigned char *lengths, const double *in,
                             double *out);

#define SPECIALISE(product, form, whole)                                                   \
  TARGET static void product##_##form##_##whole(                                           \
      const nzp_tile *tile, const unsigned char *lengths, const double *in, double *out) { \
    product(form, whole, tile, lengths, in, out);                                          \
  }
#define ENTER(product, form, whole) [form][whole] = product##_##form##_##whole,
#define EACH_CASE(DO, product)                                                      \
  DO(product, NZP_ONES, 0)                                                          \
  DO(product, NZP_BYTES, 0) DO(product, NZP_FLOATS, 0) DO(product, NZP_DOUBLES, 0)  \
      DO(product, NZP_ONES, 1) DO(product, NZP_BYTES, 1) DO(product, NZP_FLOATS, 1) \
          DO(product, NZP_DOUBLES, 1)

EACH_CASE(SPECIALISE, scatter_tile)
EACH_CASE(SPECIALISE, gather_tile)
static const tile_product scatters[NZP_DOUBLES + 1][2] = {EACH_CASE(ENTER, scatter_tile)};
static const tile_product gathers[NZP_DOUBLES + 1][2] = {EACH_CASE(ENTER, gather_tile)};

// ---- A band -------------------------------------------------------------------------------------

static void scatter_band(const nzp_tiles *tiles, const nzp_band *band, size_t first, size_t end,
                         const double *x, double *y) {
  for (size_t t = band->first_tile; t < band->end_tile; t++) {
    const nzp_tile *tile = &tiles->tile[t];
    if (tile->first_row < first || tile->first_row >= end) continue;
    scatters[band->form][band->whole](tile, tiles->stream + tile->offset, x, y + tile->first_row);
  }
}

static void gather_band(const nzp_tiles *tiles, const nzp_band *band, const double *v, double *u) {
  const size_t stored = band->whole ? band->columns / NZP_LANES * NZP_LANES : 0;
  memset(u + stored, 0, (band->columns - stored) * sizeof *u);
  for (size_t t = band->first_tile; t < band->end_tile; t++) {
    const nzp_tile *tile = &tiles->tile[t];
    gathers[band->form][band->whole](tile, tiles->stream + tile->offset, v + tile->first_row, u);
  }
}

static void scatter(const nzp_storage *storage, size_t b, size_t first, size_t end, const double *x,
                    double *y) {
  const nzp_tiles *tiles = storage->data;
  scatter_band(tiles, &tiles->band[b], first, end, x + tiles->band[b].position, y);
}

static void gather(const nzp_storage *storage, size_t b, const double *v, double *u) {
  const nzp_tiles *tiles = storage->data;
  gather_band(tiles, &tiles->band[b], v, u + tiles->band[b].position);
}

static void gram(const nzp_storage *storage, size_t b, const double *v, double *y) {
  const nzp_tiles *tiles = storage->data;
  _Alignas(64) double u[NZP_BAND_COLUMNS];
  gather_band(tiles, &tiles->band[b], v, u);
  scatter_band(tiles, &tiles->band[b], 0, SIZE_MAX, u, y);
}

// The fields of nzp_kernel that all instruction sets share.
#define TUNED_OPERATIONS                                                                        \
  .build = nzp_tiles_build, .release = nzp_tiles_release, .scatter = scatter, .gather = gather, \
  .gram = gram, .visit = nzp_tiles_visit
