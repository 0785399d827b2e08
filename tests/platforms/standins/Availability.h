/* An SDK that has os_sync_wait_on_address. */
#define __MAC_14_4 140400
