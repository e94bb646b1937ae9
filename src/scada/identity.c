#include "scada/identity.h"

#include <string.h>

enum read_code {
    READ_BASIC = 1,
    READ_ONE_OBJECT = 4,
};

#define BASIC_OBJECT_COUNT 3
#define CONFORMITY         0x82 /* The regular objects, by stream or one at a time. */

size_t identity_answer(const struct query *query, const struct drop_config *drop,
                       uint8_t frame[MODBUS_TCP_MAX_ADU_LENGTH])
{
    /* Names are at most 32 bytes, so all of these fit in one frame. */
    const char *const objects[] = {
        PACKAGE_NAME,                      /* VendorName */
        "drivemasterd",                    /* ProductCode */
        PACKAGE_VERSION,                   /* MajorMinorRevision */
        NULL,                              /* VendorUrl */
        "drivemaster drive gateway",       /* ProductName */
        drop ? drop->profile->name : NULL, /* ModelName */
        drop ? drop->name : NULL,          /* UserApplicationName */
    };
    const uint8_t code = query->data[1];
    size_t first = query->data[2];
    size_t end = code == READ_BASIC ? BASIC_OBJECT_COUNT : COUNT_OF(objects);

    if (first >= end || !objects[first]) {
        if (code == READ_ONE_OBJECT)
            return 0;
        first = 0;
    }
    if (code == READ_ONE_OBJECT)
        end = first + 1;

    const uint8_t head[] = {FC_ENCAPSULATED, MEI_DEVICE_ID, code, CONFORMITY, 0, 0, 0};
    uint8_t *at = mempcpy(mempcpy(frame, query->frame, MBAP_LENGTH), head, sizeof head);
    uint8_t *object_count = at - 1;
    for (size_t id = first; id < end; id++) {
        if (!objects[id])
            continue;
        *at++ = (uint8_t)id;
        *at++ = (uint8_t)strlen(objects[id]);
        at = mempcpy(at, objects[id], strlen(objects[id]));
        ++*object_count;
    }
    frame[5] = (uint8_t)(at - frame - (MBAP_LENGTH - 1));
    return (size_t)(at - frame);
}
