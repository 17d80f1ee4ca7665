// The body of a Matrix Market file.
#include <inttypes.h>

#include "core/io/text/decimal.h"
#include "core/io/text/number.h"
#include "core/io/text/parser.h"

// ---- Ordinary lines, in one pass ----------------------------------------------------------------

NZP_INLINE const char *skip_spaces(const char *at) {
  while (*at == ' ' || *at == '\t') at++;
  return at;
}

// An index from 1 to `size`, which it makes zero-based.
NZP_INLINE const char *scan_index(const char *at, int64_t size, int64_t *index) {
  at = nzp_scan_integer(skip_spaces(at), index);
  if (!at) return NULL;
  --*index;
  return (uint64_t)*index < (uint64_t)size ? at : NULL;
}

NZP_INLINE const char *scan_entry(const char *at, const nzp_header *header, bool pattern,
                                  int64_t *row, int64_t *column, double *value) {
  at = scan_index(at, header->rows, row);
  if (!at || (*at != ' ' && *at != '\t')) return NULL;
  at = scan_index(at + 1, header->columns, column);
  if (at && !pattern)
    at = *at == ' ' || *at == '\t' ? nzp_scan_real(skip_spaces(at + 1), value) : NULL;
  if (!at) return NULL;
  if (*at == '\n') return at + 1;
  at = skip_spaces(at);
  return nzp_is_line_end(*at) ? nzp_next_line(at) : NULL;
}

// Works on copies, which the compiler can keep in registers.
NZP_INLINE const char *scan_entries(nzp_parser *parser, bool pattern, const char *at,
                                    const char *end) {
  const nzp_header header = parser->header;
  nzp_triplets triplets = *parser->triplets;
  while (at != end && triplets.count < triplets.capacity) {
    int64_t row = 0, column = 0;
    double value = 1;
    const char *next = scan_entry(at, &header, pattern, &row, &column, &value);
    if (!next) break;
    nzp_triplets_push(&triplets, row, column, value);
    at = next;
  }
  const int64_t added = (int64_t)(triplets.count - parser->triplets->count);
  parser->triplets->count = triplets.count;
  parser->lines += added;
  parser->items += added;
  return at;
}

const char *nzp_coordinate_run(nzp_parser *parser, const char *at, const char *end) {
  if (parser->header.one_index) return at;
  return parser->header.pattern ? scan_entries(parser, true, at, end)
                                : scan_entries(parser, false, at, end);
}

// ---- Any line -----------------------------------------------------------------------------------

static nzp_status take(const char **at, const char *what, nzp_word *word) {
  *word = nzp_take_word(at);
  if (word->begin != word->end) return NZP_OK;
  return nzp_fail(NZP_ERROR_INPUT,
                  "the line ends before its %s; complete it, or copy the file again if it was cut "
                  "short",
                  what);
}

static nzp_status take_index(const char **at, const char *what, int64_t size, int64_t *index) {
  nzp_word word;
  NZP_TRY(take(at, what, &word));
  NZP_TRY(nzp_parse_integer(word, what, index));
  if (*index < 1 || *index > size) {
    return nzp_fail(NZP_ERROR_INPUT, "the %s %" PRId64 " is out of the range 1 to %" PRId64 "; %s",
                    what, *index, size,
                    *index ? "correct it or the size line" : "Matrix Market counts from 1");
  }
  --*index;
  return NZP_OK;
}

static nzp_status take_value(const char **at, double *value) {
  nzp_word word;
  NZP_TRY(take(at, "value", &word));
  return nzp_parse_real(word, value);
}

static nzp_status expect_end(const char **at, const char *remedy) {
  const nzp_word extra = nzp_take_word(at);
  if (extra.begin == extra.end) return NZP_OK;
  return nzp_fail(NZP_ERROR_INPUT, "%s follows the entry; %s", nzp_show(extra).text, remedy);
}

nzp_status nzp_coordinate_line(nzp_parser *parser, const char **at) {
  const nzp_header *header = &parser->header;
  int64_t row = 0, column = 0;
  double value = 1;
  NZP_TRY(take_index(at, "row index", header->rows, &row));
  if (!header->one_index) NZP_TRY(take_index(at, "column index", header->columns, &column));
  if (!header->pattern) NZP_TRY(take_value(at, &value));
  NZP_TRY(expect_end(at, header->pattern ? "if it is a value, change pattern to real in the banner"
                                         : "a line holds a row, a column and one real value"));
  parser->items++;
  return nzp_parser_add(parser, row, column, value);
}

nzp_status nzp_array_line(nzp_parser *parser, const char **at) {
  double value = 0;
  const char *end = nzp_scan_real(*at, &value);
  if (end && nzp_is_line_end(*end)) {
    *at = end;
  } else {
    NZP_TRY(take_value(at, &value));
    NZP_TRY(expect_end(at, "an array has one real value a line, column after column"));
  }
  const int64_t item = parser->items++;
  if (value == 0 && !parser->header.wants_vector) return NZP_OK;
  return nzp_parser_add(parser, item, 0, value);
}

// ---- After the body -----------------------------------------------------------------------------

// Items ascend, so one walk along the columns places them all.
static void place_items(const nzp_header *header, nzp_triplets *triplets) {
  const int64_t step = header->symmetry != NZP_GENERAL;
  int64_t column = 0, first_item = 0, first_row = header->symmetry == NZP_SKEW_SYMMETRIC;
  for (size_t k = 0; k < triplets->count; k++) {
    while (triplets->row[k] - first_item >= header->rows - first_row) {
      first_item += header->rows - first_row;
      first_row += step;
      column++;
    }
    triplets->row[k] += first_row - first_item;
    triplets->column[k] = column;
  }
}

static nzp_status mirror(nzp_parser *parser) {
  nzp_triplets *triplets = parser->triplets;
  const double sign = parser->header.symmetry == NZP_SKEW_SYMMETRIC ? -1 : 1;
  const size_t count = triplets->count;
  NZP_TRY(nzp_triplets_reserve(triplets, count));
  for (size_t k = 0; k < count; k++) {
    const int64_t row = triplets->row[k], column = triplets->column[k];
    const double value = triplets->pattern ? 1 : triplets->value[k];
    parser->seen.below |= row > column;
    parser->seen.above |= row < column;
    parser->seen.on |= row == column && value != 0;
    if (row != column) nzp_triplets_push(triplets, column, row, sign * value);
  }
  return NZP_OK;
}

nzp_status nzp_matrix_market_finish(nzp_parser *parser) {
  const nzp_header *header = &parser->header;
  parser->triplets->rows = header->rows;
  parser->triplets->columns = header->columns;
  if (header->format == NZP_TEXT_ARRAY) place_items(header, parser->triplets);
  return header->symmetry == NZP_GENERAL ? NZP_OK : mirror(parser);
}
