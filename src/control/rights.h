/* Who is at the other end of the control socket, and what they may do. */
#pragma once

#include "core/interlock.h"

#define PEER_GROUPS_MAX 256

enum right {
    RIGHT_NONE,
    RIGHT_WATCH,
    RIGHT_COMMAND,
};

struct credentials {
    uid_t uid;
    gid_t groups[PEER_GROUPS_MAX + 1];
    size_t group_count;
    char who[WHO_MAX];
    bool passed_open_socket; /* It connected while the mode admitted everyone. */
};

/* As they were when the peer connected. */
bool credentials_read(int fd, struct credentials *credentials);

enum right credentials_right(const struct credentials *credentials,
                             const struct control_config *config);

/* One file mode cannot admit two groups. With either set, all connect and credentials decide. */
mode_t control_socket_mode(const struct control_config *config);
