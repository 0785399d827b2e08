;; lists.scm THREADS ROUNDS: each thread builds short lists, which keeps the collector busy, and
;; adds their lengths under one mutex. Prints the total.
(use-modules (ice-9 threads))

(define threads (string->number (cadr (command-line))))
(define rounds (string->number (caddr (command-line))))
(define total-lock (make-mutex))
(define total 0)

;; Guile 3.0.8's lock-mutex runs pending asyncs and then sleeps without looking at the mutex again,
;; so it can miss the last unlock. Blocking them keeps that rare hang out of the benchmark.
(define (add! count)
  (call-with-blocked-asyncs
   (lambda ()
     (with-mutex total-lock
       (set! total (+ total count))))))

(define (work)
  (let next ((round 0))
    (when (< round rounds)
      (add! (length (iota 40)))
      (next (+ round 1)))))

(for-each join-thread (map (lambda (_) (call-with-new-thread work)) (iota threads)))
(display total)
(newline)
