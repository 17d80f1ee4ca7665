#include "core/kernels/bands.h"

// A band ends once it has this many entries, which fit the second-level cache. One that is cut into
// panels needs several to a row, to pay for bringing each panel into the first-level cache.
enum { BAND_ENTRIES = 16384, ENTRIES_PER_ROW = 8 };

// Empty columns count as cut: they have no runs, so their bands have no tiles.
static nzp_band_kind kind_at(const nzp_ordering *ordering, size_t position, size_t length) {
  if (position < ordering->singles) return NZP_SINGLES;
  return length > 0 && length < ordering->cut_from ? NZP_WHOLE : NZP_CUT;
}

nzp_band nzp_next_band(const nzp_ordering *ordering, size_t position, int *row_bits) {
  enum { SOON = 24, LATER = 64 };
  const nzp_columns *columns = ordering->columns;
  const uint32_t *order = ordering->order;
  size_t length = nzp_column_length(columns, order[position]);
  const bool panels = length >= ordering->panels_from;
  nzp_band band = {.position = (uint32_t)position, .kind = kind_at(ordering, position, length)};
  *row_bits = panels ? NZP_PANEL_BITS : NZP_INDEX_BITS;
  const size_t enough = panels ? ENTRIES_PER_ROW * columns->rows : BAND_ENTRIES;
  for (size_t entries = 0; position < columns->columns && band.columns < NZP_BAND_COLUMNS;
       position++, band.columns++, entries += length) {
    // The columns come from all over the piece, and their entries are about to be copied.
    if (position + LATER < columns->columns) {
      __builtin_prefetch(&columns->start[order[position + LATER]]);
      const size_t start = columns->start[order[position + SOON]];
      __builtin_prefetch(&columns->row[start]);
      if (columns->value) __builtin_prefetch(&columns->value[start]);
    }
    length = nzp_column_length(columns, order[position]);
    if ((length >= ordering->panels_from) != panels) break;
    if (kind_at(ordering, position, length) != band.kind) break;
    if (entries >= enough && (band.kind == NZP_CUT || band.columns % NZP_LANES == 0)) break;
  }
  return band;
}
