/* Child processes and their manifests. */
#include "process.h"

#include <string.h>

static bool is_process_local(uint32_t cap)
{
    const struct cap_start_page *page = capos_start.page;
    for (uint32_t i = 0; i < page->cap_count; i++) {
        if (page->caps[i].id == cap)
            return page->caps[i].type <= CAP_TYPE_VIRTUAL_MEMORY;
    }
    return false;
}

struct cap_grant cap_grant_of(const char *name, uint32_t cap)
{
    struct cap_grant grant = {
        .cap = cap,
        .mode = is_process_local(cap) ? CAP_GRANT_MINT : CAP_GRANT_COPY,
        .derive.rights = CAP_RIGHTS_ALL,
    };
    memcpy(grant.name, name, strnlen(name, sizeof grant.name));
    return grant;
}

uint32_t cap_grant_authorities(struct cap_grant grants[CAP_MAX_GRANTS])
{
    const struct cap_start_page *page = capos_start.page;
    uint32_t count = 0;
    for (uint32_t i = 0; i < page->cap_count; i++) {
        if (page->caps[i].type <= CAP_TYPE_SYSTEM_INFO)
            grants[count++] = cap_grant_of(page->caps[i].name, page->caps[i].id);
    }
    return count;
}

int64_t cap_spawn(const struct cap_child *child)
{
    char strings[sizeof capos_start.page->arguments];
    size_t used = 0;
    for (const char *const *each = child->arguments; each && *each; each++) {
        size_t size = strlen(*each) + 1;
        if (size > sizeof strings - used)
            return CAP_ERR_INVALID;
        memcpy(strings + used, *each, size);
        used += size;
    }
    struct cap_process_spawn request = {
        .image = (uintptr_t)child->image,
        .image_size = child->image_size,
        .arguments = used != 0 ? (uintptr_t)strings : 0,
        .arguments_size = (uint32_t)used,
        .grants = (uintptr_t)child->grants,
        .grant_count = child->grant_count,
        .reason = (uintptr_t)child->reason,
        .thread_limit = child->thread_limit,
        .priority_ceiling =
            child->priority_ceiling ? child->priority_ceiling : CAP_PRIORITY_DEFAULT,
    };
    return cap_invoke(authority(CAP_TYPE_PROCESS_SPAWNER), CAP_PROCESS_SPAWN, &request,
                      sizeof request);
}

int64_t cap_wait_for_exit(uint32_t process, uint64_t timeout)
{
    return cap_invoke_value(process, CAP_PROCESS_WAIT, timeout);
}
