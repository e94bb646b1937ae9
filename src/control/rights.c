#include "control/rights.h"

#include <stdio.h>
#include <sys/socket.h>
#include <unistd.h>

bool credentials_read(int fd, struct credentials *credentials)
{
    struct ucred peer;
    socklen_t size = sizeof peer;
    socklen_t groups_size = PEER_GROUPS_MAX * sizeof(gid_t);

    if (getsockopt(fd, SOL_SOCKET, SO_PEERCRED, &peer, &size) < 0)
        return false;
    if (getsockopt(fd, SOL_SOCKET, SO_PEERGROUPS, credentials->groups + 1, &groups_size) < 0)
        groups_size = 0;
    credentials->uid = peer.uid;
    credentials->groups[0] = peer.gid;
    credentials->group_count = 1 + groups_size / sizeof(gid_t);
    snprintf(credentials->who, sizeof credentials->who, "uid %u", peer.uid);
    return true;
}

static bool is_member(const struct credentials *credentials, gid_t group)
{
    for (size_t i = 0; i < credentials->group_count; i++) {
        if (credentials->groups[i] == group)
            return true;
    }
    return false;
}

static bool names_groups(const struct control_config *config)
{
    return config->watch_group != NO_GROUP || config->command_group != NO_GROUP;
}

enum right credentials_right(const struct credentials *credentials,
                             const struct control_config *config)
{
    const gid_t commanders = config->command_group != NO_GROUP ? config->command_group : getegid();

    if (credentials->uid == 0 || credentials->uid == geteuid() ||
        is_member(credentials, commanders))
        return RIGHT_COMMAND;
    if (is_member(credentials, config->watch_group) || is_member(credentials, getegid()))
        return RIGHT_WATCH;

    /* Without groups the socket's own mode is the gate, which a site may have widened by an ACL. */
    return names_groups(config) || credentials->passed_open_socket ? RIGHT_NONE : RIGHT_COMMAND;
}

mode_t control_socket_mode(const struct control_config *config)
{
    return names_groups(config) ? 0666 : 0660;
}
