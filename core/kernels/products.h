// The products on tiles: one body for every instruction set. A kernel's file chooses the set as
// lanes.h says, includes this, and gets TUNED_OPERATIONS.
#include "core/kernels/lanes.h"

// How many bytes of the stream, and entries of a long vector, are fetched ahead of their use.
enum { STREAM_AHEAD = 3072, VECTOR_AHEAD = 512, CACHE_LINE = 64 };

INLINE const unsigned char *values_of(nzp_band_kind kind, const unsigned char *step) {
  return step + nzp_rows_in_step(kind) * NZP_INDEX_SIZE;
}

INLINE const unsigned char *after(nzp_value_form form, nzp_band_kind kind,
                                  const unsigned char *step, size_t ahead) {
  const size_t size = nzp_rows_in_step(kind) * NZP_INDEX_SIZE + NZP_LANES * form;
  __builtin_prefetch(step + ahead);
  if (size > CACHE_LINE) __builtin_prefetch(step + ahead + size / 2);
  return step + size;
}

// ---- A tile -------------------------------------------------------------------------------------

// `x` and `u` start at the band's first position, `y` and `v` at the tile's first row.
INLINE void scatter_tile(nzp_value_form form, nzp_band_kind kind, const nzp_tile *tile,
                         const unsigned char *stream, size_t ahead, const double *x, double *y) {
  const size_t slices = tile->slices, loose = tile->loose;
  const unsigned char *lengths = stream + tile->offset, *next = lengths + slices;
  for (size_t slice = 0; slice < slices; slice++) {
    const lanes factors = kind == NZP_CUT ? load_at(x, next) : load(x + slice * NZP_LANES);
    if (kind == NZP_CUT) next += NZP_LANES * NZP_INDEX_SIZE;
    if (kind != NZP_CUT) __builtin_prefetch(x + slice * NZP_LANES + VECTOR_AHEAD);
    for (int steps = kind == NZP_SINGLES ? 1 : lengths[slice]; steps > 0; steps--) {
      const lanes terms = times(factors, form, values_of(kind, next));
      if (kind == NZP_SINGLES) {
        y[nzp_index_at(next, 0)] += total(terms);
      } else {
        add_at(y, next, terms);
      }
      next = after(form, kind, next, ahead);
    }
  }
  for (size_t k = 0; k < loose; k++) {
    const nzp_loose entry = nzp_loose_at(form, next, k);
    y[entry.row] += entry.value * x[entry.position];
  }
}

INLINE void gather_tile(nzp_value_form form, nzp_band_kind kind, const nzp_tile *tile,
                        const unsigned char *stream, size_t ahead, const double *v, double *u) {
  const size_t slices = tile->slices, loose = tile->loose;
  const unsigned char *lengths = stream + tile->offset, *next = lengths + slices;
  for (size_t slice = 0; slice < slices; slice++) {
    const unsigned char *positions = next;
    if (kind == NZP_CUT) next += NZP_LANES * NZP_INDEX_SIZE;
    if (kind != NZP_CUT) __builtin_prefetch(u + slice * NZP_LANES + VECTOR_AHEAD, 1);
    lanes sums = all(0);
    for (int steps = kind == NZP_SINGLES ? 1 : lengths[slice]; steps > 0; steps--) {
      const lanes found = kind == NZP_SINGLES ? all(v[nzp_index_at(next, 0)]) : load_at(v, next);
      sums = plus(sums, times(found, form, values_of(kind, next)));
      next = after(form, kind, next, ahead);
    }
    if (kind == NZP_CUT) {
      add_at(u, positions, sums);
    } else {
      store(u + slice * NZP_LANES, sums);
    }
  }
  for (size_t k = 0; k < loose; k++) {
    const nzp_loose entry = nzp_loose_at(form, next, k);
    u[entry.position] += entry.value * v[entry.row];
  }
}

// Each form and kind gets loops of its own, in which they are constants.
typedef void (*tile_product)(const nzp_tile *tile, const unsigned char *stream, size_t ahead,
                             const double *in, double *out);

// clang-format off
#define SPECIALISE(product, form, kind)                                                  \
  TARGET static void product##_##form##_##kind(const nzp_tile *tile,                     \
      const unsigned char *stream, size_t ahead, const double *in, double *out) {        \
    product(form, kind, tile, stream, ahead, in, out);                                   \
  }
#define ENTER(product, form, kind) [form][kind] = product##_##form##_##kind,
#define EACH_KIND(DO, product, form) \
  DO(product, form, NZP_CUT) DO(product, form, NZP_WHOLE) DO(product, form, NZP_SINGLES)
#define EACH_CASE(DO, product)                                       \
  EACH_KIND(DO, product, NZP_ONES) EACH_KIND(DO, product, NZP_BYTES) \
  EACH_KIND(DO, product, NZP_FLOATS) EACH_KIND(DO, product, NZP_DOUBLES)

EACH_CASE(SPECIALISE, scatter_tile)
EACH_CASE(SPECIALISE, gather_tile)
static const tile_product scatters[][NZP_BAND_KINDS] = {EACH_CASE(ENTER, scatter_tile)};
static const tile_product gathers[][NZP_BAND_KINDS] = {EACH_CASE(ENTER, gather_tile)};
// clang-format on

// ---- A band -------------------------------------------------------------------------------------

static void scatter_band(const nzp_tiles *tiles, const nzp_band *band, size_t ahead, size_t first,
                         size_t end, const double *x, double *y) {
  for (size_t t = band->first_tile; t < band->end_tile; t++) {
    const nzp_tile *tile = &tiles->tile[t];
    if (tile->first_row < first || tile->first_row >= end) continue;
    scatters[tile->form][band->kind](tile, tiles->stream, ahead, x, y + tile->first_row);
  }
}

static void gather_band(const nzp_tiles *tiles, const nzp_band *band, const double *v, double *u) {
  const size_t stored = band->kind == NZP_CUT ? 0 : band->columns / NZP_LANES * NZP_LANES;
  memset(u + stored, 0, (band->columns - stored) * sizeof *u);
  for (size_t t = band->first_tile; t < band->end_tile; t++) {
    const nzp_tile *tile = &tiles->tile[t];
    gathers[tile->form][band->kind](tile, tiles->stream, STREAM_AHEAD, v + tile->first_row, u);
  }
}

static void scatter(const nzp_storage *storage, size_t b, size_t first, size_t end, const double *x,
                    double *y) {
  const nzp_tiles *tiles = storage->data;
  const nzp_band *band = &tiles->band[b];
  scatter_band(tiles, band, STREAM_AHEAD, first, end, x + band->position, y);
}

static void gather(const nzp_storage *storage, size_t b, const double *v, double *u) {
  const nzp_tiles *tiles = storage->data;
  const nzp_band *band = &tiles->band[b];
  gather_band(tiles, band, v, u + band->position);
}

// The second pass finds its own band in cache, so it fetches the next, if the two fit there.
static void gram(const nzp_storage *storage, size_t b, const double *v, double *y) {
  enum { FITS_TWICE = 256 << 10 };
  const nzp_tiles *tiles = storage->data;
  const nzp_band *band = &tiles->band[b];
  _Alignas(CACHE_LINE) double u[NZP_BAND_COLUMNS];
  gather_band(tiles, band, v, u);
  scatter_band(tiles, band, band->bytes < FITS_TWICE ? band->bytes : STREAM_AHEAD, 0, SIZE_MAX, u,
               y);
}

// The fields of nzp_kernel that all instruction sets share.
#define TUNED_OPERATIONS                                                                        \
  .build = nzp_tiles_build, .release = nzp_tiles_release, .scatter = scatter, .gather = gather, \
  .gram = gram, .visit = nzp_tiles_visit
