/* The monitor's frames as a pcap file. Each packet is flushed, so Ctrl-C leaves a whole file. */
#pragma once

#include <stdbool.h>

#include "base/json.h"

/* `batch` is the monitor method's row. Both return false, with errno set, if the write fails. */
bool pcap_write_header(FILE *file, const json_t *batch);
bool pcap_write_frame(FILE *file, const json_t *batch, const json_t *frame);
