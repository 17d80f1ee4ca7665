// The arrays of a .npz file, inside a sound archive. The input is the arrays one after another,
// each as its file name, a newline and its bytes, with "~~" between them.
#include <archive.h>
#include <archive_entry.h>
#include <string.h>

#include "tests/fuzz/harness.h"

static void add_member(struct archive *archive, const char *at, const char *end) {
  const size_t length = strspn(at, "abcdefghijklmnopqrstuvwxyz.");
  if (length == 0 || at[length] != '\n') return;
  char name[32];
  snprintf(name, sizeof name, "%.*s", (int)length, at);
  at += length + 1;
  struct archive_entry *entry = archive_entry_new();
  archive_entry_set_pathname(entry, name);
  archive_entry_set_filetype(entry, AE_IFREG);
  archive_entry_set_size(entry, end - at);
  HOLDS(archive_write_header(archive, entry) == ARCHIVE_OK);
  HOLDS(archive_write_data(archive, at, (size_t)(end - at)) == end - at);
  archive_entry_free(entry);
}

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size) {
  static char text[1 << 13], zip[1 << 20];
  if (size >= sizeof text) return 0;
  memcpy(text, data, size);
  text[size] = '\0';
  size_t used = 0;
  struct archive *archive = archive_write_new();
  archive_write_set_format_zip(archive);
  archive_write_zip_set_compression_store(archive);
  archive_write_set_bytes_per_block(archive, 0);
  HOLDS(archive_write_open_memory(archive, zip, sizeof zip, &used) == ARCHIVE_OK);
  for (const char *at = text, *end = text + size; at < end;) {
    const char *next = memmem(at, (size_t)(end - at), "~~", 2);
    add_member(archive, at, next ? next : end);
    at = next ? next + 2 : end;
  }
  HOLDS(archive_write_free(archive) == ARCHIVE_OK);
  check_matrix(as_file(zip, used));
  return 0;
}
