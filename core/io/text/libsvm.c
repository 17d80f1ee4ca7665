// LIBSVM and svmlight: a row a line, as labels and then index:value pairs.
#include <inttypes.h>

#include "core/io/text/decimal.h"
#include "core/io/text/number.h"
#include "core/io/text/parser.h"

static const char *colon_in(nzp_word word) {
  return memchr(word.begin, ':', nzp_word_length(word));
}

// svmlight's attributes of a row, which are not columns.
static bool is_attribute(nzp_word word) {
  return nzp_word_starts(word, "qid:") || nzp_word_starts(word, "sid:") ||
         nzp_word_starts(word, "cost:");
}

static bool is_pair(nzp_word word) {
  return is_attribute(word) ||
         (colon_in(word) && (nzp_is_digit(*word.begin) || *word.begin == '-'));
}

bool nzp_is_libsvm_line(const char *line) {
  const nzp_word first = nzp_take_word(&line), second = nzp_take_word(&line);
  if (is_pair(first) || is_pair(second)) return true;
  double label = 0;
  return second.begin == second.end &&
         nzp_parse_real(nzp_word_at(first.begin, ","), &label) == NZP_OK;
}

// Takes the labels, if the line has any, and gives the last.
static nzp_status take_labels(const char **at, int64_t *count, double *label) {
  const nzp_word all = nzp_word_at(*at, "");
  if (colon_in(all)) return NZP_OK;
  for (const char *next = all.begin; next < all.end; ++*count) {
    const nzp_word word = nzp_word_at(next, ",");
    if (nzp_parse_real(word, label) != NZP_OK) {
      return nzp_fail(NZP_ERROR_INPUT, "the label %s", nzp_error_message());
    }
    next = word.end + 1;
  }
  *at = all.end;
  return NZP_OK;
}

static nzp_status check_index(const nzp_header *header, int64_t index) {
  if (index == 0 && header->index_base == 1) {
    return nzp_fail(NZP_ERROR_INPUT, "the index 0 occurs, but index-base is 1; set it to 0");
  }
  if (header->most_columns >= 0 && index - (header->index_base != 0) >= header->most_columns) {
    return nzp_fail(NZP_ERROR_INPUT,
                    "the index %" PRId64 " is beyond the %" PRId64
                    " columns asked for; raise the columns setting or leave it out",
                    index, header->most_columns);
  }
  return NZP_OK;
}

static nzp_status add_pair(nzp_parser *parser, int64_t index, double value) {
  if (parser->header.wants_vector) return NZP_OK;
  if (index == 0 || parser->header.most_columns >= 0) NZP_TRY(check_index(&parser->header, index));
  parser->seen.any_index = 1;
  parser->seen.zero |= index == 0;
  if (index > parser->seen.top_index) parser->seen.top_index = index;
  return nzp_parser_add(parser, parser->items, index, value);
}

static nzp_status take_any_pair(nzp_parser *parser, const char **at) {
  const nzp_word word = nzp_take_word(at);
  const char *colon = colon_in(word);
  if (!colon || colon + 1 == word.end) {
    return nzp_fail(NZP_ERROR_INPUT,
                    "%s is not an index:value pair; correct it, or copy the file again if it was "
                    "cut short",
                    nzp_show(word).text);
  }
  int64_t index = 0;
  double value = 0;
  NZP_TRY(nzp_parse_real((nzp_word){colon + 1, word.end}, &value));
  if (is_attribute(word)) return NZP_OK;
  NZP_TRY(nzp_parse_integer((nzp_word){word.begin, colon}, "index", &index));
  return add_pair(parser, index, value);
}

static nzp_status take_pair(nzp_parser *parser, const char **at) {
  int64_t index = 0;
  double value = 0;
  const char *end = nzp_scan_integer(*at, &index);
  end = end && *end == ':' ? nzp_scan_real(end + 1, &value) : NULL;
  if (!end || !(*end == ' ' || nzp_is_line_end(*end))) return take_any_pair(parser, at);
  *at = end;
  return add_pair(parser, index, value);
}

nzp_status nzp_libsvm_line(nzp_parser *parser, const char **at) {
  int64_t labels = 0;
  double label = 0;
  NZP_TRY(take_labels(at, &labels, &label));
  if (parser->header.wants_vector) {
    if (labels != 1) {
      return nzp_fail(NZP_ERROR_INPUT,
                      "the row has %" PRId64
                      " labels, and a vector needs one; save the values "
                      "that you want as a column of numbers",
                      labels);
    }
    NZP_TRY(nzp_parser_add(parser, parser->items, 0, label));
  }
  for (*at = nzp_skip_blanks(*at); !nzp_is_data_end(**at); *at = nzp_skip_blanks(*at)) {
    NZP_TRY(take_pair(parser, at));
  }
  parser->items++;
  return NZP_OK;
}

nzp_status nzp_libsvm_finish(nzp_parser *parser) {
  nzp_header *header = &parser->header;
  nzp_triplets *triplets = parser->triplets;
  if (!parser->seen.any_index) {
    return nzp_fail(NZP_ERROR_INPUT,
                    "unknown format: it has no Matrix Market banner and no LIBSVM index:value "
                    "pair; if it is a table of numbers, convert it with scipy.io.mmwrite");
  }
  if (header->index_base < 0) header->index_base = !parser->seen.zero;
  if (check_index(header, parser->seen.top_index) != NZP_OK) {
    return nzp_fail(NZP_ERROR_INPUT, "indices start at 0 here, so %s", nzp_error_message());
  }
  triplets->rows = parser->items;
  triplets->columns = header->most_columns >= 0 ? header->most_columns
                                                : parser->seen.top_index + 1 - header->index_base;
  const int64_t base = header->index_base;
  for (size_t k = 0; base && k < triplets->count; k++) triplets->column[k]--;
  return NZP_OK;
}
