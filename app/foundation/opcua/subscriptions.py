"""Event queues as OPC 10000-4, 5.12.1.5 and 7.21, describe them.

asyncua takes a queue size of 1 at its word, drops events without telling, and sends all that wait
in one message, however large.
"""

from collections.abc import Callable
from typing import Any
from uuid import uuid4

from asyncua import ua
from asyncua.common.event_objects import EventQueueOverflowEvent
from asyncua.server.internal_subscription import InternalSubscription
from asyncua.server.monitored_item_service import (
    MonitoredItemData,
    MonitoredItemService,
    WhereClauseEvaluator,
)
from asyncua.server.subscription_service import SubscriptionService

from app.core.schema import utc_now
from app.foundation.opcua.arguments import status
from app.foundation.opcua.filters import reword
from app.foundation.opcua.nodes import standard

_SHORTEST_EVENT_QUEUE = 1000
_MOST_EVENTS_IN_A_MESSAGE = 100
_OVERFLOW_SEVERITY = 800


class Subscriptions(SubscriptionService):
    async def create_subscription(
        self,
        params: ua.CreateSubscriptionParameters,
        callback: Callable[..., Any],
        session_id: ua.NodeId,
        request_callback: Callable[..., Any] | None = None,
    ) -> ua.CreateSubscriptionResult:
        """asyncua revises the request, and our subscription takes the place of its own."""
        revised = await super().create_subscription(params, callback, session_id, request_callback)
        theirs = self.subscriptions[revised.SubscriptionId]
        await theirs.stop()
        ours = self.subscriptions[revised.SubscriptionId] = _Subscription(theirs, params)
        await ours.start()
        return revised


class _Subscription(InternalSubscription):
    monitored_item_srv: "_Items"

    def __init__(self, like: InternalSubscription, asked: ua.CreateSubscriptionParameters) -> None:
        nodes = like.monitored_item_srv.aspace
        super().__init__(
            like.data,
            nodes,
            like.pub_result_callback,
            like.session_id,
            like.pub_request_callback,
            like.delete_callback,
            publishing_enabled=asked.PublishingEnabled,
        )
        self.monitored_item_srv = _Items(self, nodes)
        most = _MOST_EVENTS_IN_A_MESSAGE
        self._most_events = min(asked.MaxNotificationsPerPublish or most, most)
        # For each item that has lost events since the last message, the event that says so.
        self._overflows: dict[int, ua.EventFieldList] = {}

    async def enqueue_event(self, mid: int, eventdata: ua.EventFieldList, maxsize: int) -> None:
        items, queue = self.monitored_item_srv, self._triggered_events.get(mid, [])
        if len(queue) >= maxsize:
            del queue[-1 if mid in items.keeping_oldest else 0]
            if mid not in self._overflows:
                self._overflows[mid] = items.overflow_event(mid)
        await super().enqueue_event(mid, eventdata, 0)

    async def publish_results(self, requestdata: Any = None) -> bool:
        more = sent = await super().publish_results(requestdata)
        while more and self._has_events_to_send():
            more = await super().publish_results()
        return sent

    def _has_events_to_send(self) -> bool:
        return self._publishing_enabled and bool(self._triggered_events)

    def _pop_publish_result(self) -> ua.PublishResult:
        result = super()._pop_publish_result()
        result.MoreNotifications = self._has_events_to_send()
        return result

    def _pop_triggered_events(self, result: ua.PublishResult) -> None:
        events: list[ua.EventFieldList] = []
        for mid in list(self._triggered_events):
            if not (room := self._most_events - len(events)):
                break
            queue = self._triggered_events.pop(mid)
            if overflow := self._overflows.pop(mid, None):
                is_last = mid in self.monitored_item_srv.keeping_oldest
                queue.insert(len(queue) if is_last else 0, overflow)
            events += queue[:room]
            if rest := queue[room:]:
                # Now behind the other items, which get the next turn.
                self._triggered_events[mid] = rest
        if events:
            result.NotificationMessage.NotificationData.append(ua.EventNotificationList(events))


class _Items(MonitoredItemService):
    def __init__(self, *shared: Any) -> None:
        super().__init__(*shared)
        self.keeping_oldest: set[int] = set()

    def overflow_event(self, mid: int) -> ua.EventFieldList:
        """It reaches the client whatever its filter asks for."""
        event: Any = EventQueueOverflowEvent()  # type: ignore[no-untyped-call]
        event.EventId, event.Severity = uuid4().bytes, _OVERFLOW_SEVERITY
        event.SourceNode, event.SourceName = standard("Server"), "Internal/EventQueueOverflow"
        event.Message = ua.LocalizedText("Events were lost, as this subscription's queue was full.")
        event.Time = event.ReceiveTime = utc_now()
        item: Any = self._monitored_items[mid]
        fields = event.to_event_fields(item.filter.SelectClauses)
        return ua.EventFieldList(item.client_handle, fields)

    def _create_events_monitored_item(
        self, params: ua.MonitoredItemCreateRequest
    ) -> ua.MonitoredItemCreateResult:
        if not isinstance(params.RequestedParameters.Filter, ua.EventFilter):
            refusal = status(ua.StatusCodes.BadMonitoredItemFilterInvalid)
            return ua.MonitoredItemCreateResult(refusal)
        result = super()._create_events_monitored_item(params)
        if item := self._monitored_items.get(result.MonitoredItemId):
            result.RevisedQueueSize = self._watch_events(item, params.RequestedParameters)
        return result

    def _modify_monitored_item(
        self, params: ua.MonitoredItemModifyRequest
    ) -> ua.MonitoredItemModifyResult:
        item = self._monitored_items.get(params.MonitoredItemId)
        if item is None:
            return ua.MonitoredItemModifyResult(status(ua.StatusCodes.BadMonitoredItemIdInvalid))
        if item.where_clause_evaluator is None:
            return super()._modify_monitored_item(params)
        size = self._watch_events(item, params.RequestedParameters)
        return ua.MonitoredItemModifyResult(RevisedQueueSize=size)

    def _watch_events(self, item: MonitoredItemData, asked: ua.MonitoringParameters) -> ua.UInt32:
        """Apply the client's filter and way of discarding, and return the size of its queue."""
        if isinstance(asked.Filter, ua.EventFilter):
            where = asked.Filter.WhereClause
            reword(where, self.aspace)
            item.filter = asked.Filter
            item.where_clause_evaluator = WhereClauseEvaluator(self.logger, self.aspace, where)
        keeping = self.keeping_oldest
        (keeping.discard if asked.DiscardOldest else keeping.add)(item.monitored_item_id or 0)
        item.queue_size = max(self._revise_queue_size(asked.QueueSize), _SHORTEST_EVENT_QUEUE)
        return ua.UInt32(item.queue_size)
