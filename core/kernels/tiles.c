#include "core/kernels/tiles.h"

#include <stdlib.h>

void nzp_tiles_release(nzp_storage *storage) {
  nzp_tiles *tiles = storage->data;
  if (!tiles) return;
  free(tiles->band);
  free(tiles->tile);
  free(tiles->stream);
  free(tiles);
}

static void visit_tile(const nzp_band *band, const nzp_tile *tile, const unsigned char *lengths,
                       nzp_stored_visitor entry, void *context) {
  const unsigned char *next = lengths + tile->slices;
  for (size_t slice = 0; slice < tile->slices; slice++) {
    const unsigned char *positions = next;
    if (!band->whole) next += NZP_LANES * NZP_INDEX_SIZE;
    for (int step = 0; step < lengths[slice]; step++) {
      for (size_t lane = 0; lane < NZP_LANES; lane++) {
        const size_t position =
            band->whole ? slice * NZP_LANES + lane : nzp_index_at(positions, lane);
        entry(band->position + position, tile->first_row + (uint32_t)nzp_index_at(next, lane),
              nzp_value_at(band->form, next + NZP_LANES * NZP_INDEX_SIZE, lane), context);
      }
      next += NZP_LANES * (NZP_INDEX_SIZE + band->form);
    }
  }
  for (size_t k = 0; k < tile->loose; k++, next += 2 * NZP_INDEX_SIZE + band->form) {
    entry(band->position + nzp_index_at(next, 0), tile->first_row + (uint32_t)nzp_index_at(next, 1),
          nzp_value_at(band->form, next + 2 * NZP_INDEX_SIZE, 0), context);
  }
}

void nzp_tiles_visit(const nzp_storage *storage, nzp_stored_visitor entry, void *context) {
  const nzp_tiles *tiles = storage->data;
  for (size_t b = 0; b < storage->bands; b++) {
    const nzp_band *band = &tiles->band[b];
    for (size_t t = band->first_tile; t < band->end_tile; t++) {
      visit_tile(band, &tiles->tile[t], tiles->stream + tiles->tile[t].offset, entry, context);
    }
  }
}
