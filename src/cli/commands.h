/* drivectl's commands. Each gets the words after its name, already counted. */
#pragma once

#include "cli/invocation.h"

enum exit_status command_status(const struct invocation *invocation);
enum exit_status command_top(const struct invocation *invocation);
enum exit_status command_watch(const struct invocation *invocation);
enum exit_status command_scan(const struct invocation *invocation);
enum exit_status command_get(const struct invocation *invocation);
enum exit_status command_set(const struct invocation *invocation);
enum exit_status command_params(const struct invocation *invocation);
enum exit_status command_download(const struct invocation *invocation);
enum exit_status command_start(const struct invocation *invocation);
enum exit_status command_stop(const struct invocation *invocation);
enum exit_status command_reset(const struct invocation *invocation);
enum exit_status command_speed(const struct invocation *invocation);
enum exit_status command_events(const struct invocation *invocation);
enum exit_status command_reload(const struct invocation *invocation);
enum exit_status command_backup(const struct invocation *invocation);
enum exit_status command_diff(const struct invocation *invocation);
enum exit_status command_restore(const struct invocation *invocation);
enum exit_status command_map(const struct invocation *invocation);
enum exit_status command_monitor(const struct invocation *invocation);
enum exit_status command_record(const struct invocation *invocation);
enum exit_status command_plot(const struct invocation *invocation);
